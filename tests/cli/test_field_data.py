"""The commands on measured and outside files, against the values that come with them."""

import pandas as pd
import pytest
from compare import approx


def test_iv_on_ihp(cli, field_data):
    folder = field_data / "ihp-sg13g2"
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        fit = cli("iv", folder / row.file, "--json").json()
        assert fit["n"]["value"] == approx(row.n, rel=0.05)
        assert fit["threshold_current_a"]["value"] == approx(row.threshold_current_a, rel=0.3)
        assert fit["threshold_voltage_v"]["value"] == approx(row.threshold_voltage_v, abs=0.02)


def test_iv_on_an_output_curve_says_so(cli, field_data):
    done = cli("iv", next((field_data / "ihp-sg13g2").glob("*idvd*")))
    assert (done.status, done.out) == (2, "")
    assert "output curve" in done.err


@pytest.mark.parametrize(
    ("bias", "level", "exponent", "nf"),
    [
        ("vd1.8_vg1.8", 5.2e-13, 0.94, 1.45e-9),
        ("vd3.3_vg1.8", 6.3e-13, 0.95, 1.76e-9),
        ("vd3.3_vg3.3", 1.75e-12, 1.02, 4.9e-9),
    ],
)
def test_fit_on_gf180(cli, field_data, bias, level, exponent, nf):
    file = field_data / "gf180-noise" / f"nfet_w10_l0p28_{bias}.csv"
    fit = cli("fit", file, "--width", 10, "--length", 0.28, "--json").json()
    assert fit["flicker"]["value"] == approx(level, rel=0.15)
    assert fit["exponent"]["value"] == approx(exponent, abs=0.06)
    assert fit["nf_v2um2"]["value"] == approx(nf, rel=0.15)
    assert fit["unit"] == "V^2/Hz"


def test_import_extract_show_on_sky130(cli, field_data, tmp_path):
    folder, store = field_data / "ngspice-sky130", tmp_path / "sky.h5"
    assert cli("import", folder / "manifest.csv", "--out", store).status == 0
    assert cli("extract", store).status == 0
    shown = cli("show", store, "--json").json()
    expected = pd.read_csv(folder / "expected.csv").set_index("file")
    assert len(shown["points"]) == len(expected) == 18
    for point in shown["points"]:
        for name, tolerance in (("white", 0.04), ("exponent", 0.05), ("nf_v2um2", 0.15)):
            assert point[name]["value"] == approx(expected[name][point["file"]], rel=tolerance)
    assert [process["polarity"] for process in shown["process"]] == ["n", "p"]
    assert "n_16x8" in cli("show", store).out
