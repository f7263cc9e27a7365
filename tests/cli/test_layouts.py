"""Instruments' exports through the command line, against the values that come with them."""

import h5py
import numpy as np
import pandas as pd
import pytest
from compare import approx


def codes(result):
    return {flag.partition(":")[0] for flag in result["flags"]}


@pytest.fixture
def iv(cli, field_data):
    def run(pattern, *flags):
        (file,) = field_data.glob(pattern)
        return cli("iv", file, "--json", *flags).json()

    return run


@pytest.mark.parametrize(
    ("name", "flagged"),
    [
        ("b1500-prefixed.csv", set()),
        ("b1500-name-value.csv", {"compliance"}),
        ("clarius-two-runs.xls", set()),
        ("units-in-cells.txt", {"dropped_rows"}),
        ("up-and-down-overflow.csv", {"dropped_rows"}),
    ],
)
def test_every_layout_gives_the_same_sweep(iv, name, flagged):
    plain, found = iv("ngspice-sky130/n_16x8_iv.csv"), iv(f"layouts/{name}")
    for key in ("n", "threshold_current_a"):
        assert found[key]["value"] == approx(plain[key]["value"], rel=0.02)
    assert flagged <= codes(found)
    assert "assumed_unit" not in codes(found)
    assert ("temperature_assumed" in codes(found)) == (name != "b1500-name-value.csv")


@pytest.mark.parametrize(
    ("name", "biases"),
    [
        ("b1500-prefixed.csv", "has 1.8 V"),
        ("b1500-name-value.csv", "has 1.2, 1.8 V"),
        ("clarius-two-runs.xls", "has 1.2, 1.8 V"),
    ],
)
def test_the_drain_bias_is_known(cli, field_data, name, biases):
    assert biases in cli("iv", field_data / "layouts" / name, "--vd", 3).err


def test_spectra_in_other_layouts(cli, field_data, tmp_path):
    source = field_data / "ngspice-sky130/n_16x8_1000nA.csv"
    pd.read_csv(source).to_excel(tmp_path / "noise.xlsx")
    plain = cli("fit", source, "--json").json()
    for file in (field_data / "layouts/amplitude-with-index.csv", tmp_path / "noise.xlsx"):
        found = cli("fit", file, "--json").json()
        assert found["unit"] == "A^2/Hz"
        for key in ("white", "flicker", "exponent"):
            assert found[key]["value"] == approx(plain[key]["value"], rel=1e-3)


@pytest.mark.parametrize("decibels", [False, True])
def test_the_resistor(cli, field_data, tmp_path, decibels):
    noise, gain, floor = (
        field_data / f"layouts/resistor-10k-{part}.txt" for part in ("noise", "gain", "floor")
    )
    if decibels:
        hertz, ratio = np.loadtxt(gain, skiprows=1).T
        gain = tmp_path / "gain.txt"
        np.savetxt(gain, np.c_[hertz, 20 * np.log10(ratio)], header="Freq Gain(dB)")
    command = ("fit", noise, "--gain", gain, "--floor", floor, "--json")
    assert "--units" in cli(*command).err
    white = cli(*command, "--units", "V/√Hz").json()["white"]["value"]
    assert white == approx(1.629e-16, rel=0.01)


def test_sky130_with_enough_weak_inversion(iv):
    assert iv("sky130-iv/*w25u_l0p15u*")["n"]["value"] == approx(1.44, abs=0.06)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("nfet_01v8_w7u_l8u", "floor_limited"),
        ("pfet_01v8_w7u_l8u", "floor_limited"),
        ("8405_9_8", "erratic"),
    ],
)
def test_doubtful_sky130_sweeps_are_flagged(iv, name, code):
    assert any(code in each for each in codes(iv(f"sky130-iv/*{name}*")))


def test_leaking_devices_in_parallel_give_no_n(iv):
    found = iv("sky130-iv/*m1560*")
    assert found["n"] is None
    assert codes(found) - {"temperature_assumed"}


def test_a_plan_pasted_with_no_break_spaces(cli, plan_file):
    path = plan_file()
    plain = cli("run", path, "--dry-run", "--out", path.with_suffix(".h5"))
    path.write_text(path.read_text().replace(" = ", "\xa0=\xa0"), encoding="utf-8")
    pasted = cli("run", path, "--dry-run", "--out", path.with_suffix(".h5"))
    assert (pasted.status, pasted.out) == (0, plain.out)


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        ("fit", b"", "empty"),
        ("iv", bytes(range(256)), "binary"),
        ("iv", b"PK\x03\x04\x14\x00", "cut off"),
        ("iv", b"BEGIN_DB\n#vg id\n0 1\n", "cut off"),
        ("fit", b"Vg,Id\n0,1\n1,2\n", "use iv"),
        ("iv", b"f,Sid\n1,1\n2,2\n", "use fit"),
        ("fit", None, "HDF5"),
        ("iv", None, "HDF5"),
    ],
)
def test_the_wrong_file_gets_one_line(cli, tmp_path, command, content, cause):
    file = tmp_path / "data.csv"
    if content is None:
        h5py.File(file, "w").close()
    else:
        file.write_bytes(content)
    done = cli(command, file)
    assert (done.status, done.out) == (2, "")
    (line,) = done.err.splitlines()
    assert "data.csv" in line
    assert cause in line.partition("data.csv")[2]
