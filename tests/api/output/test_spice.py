"""The card's fit, text and refusals, on spectra made from closed forms."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from compare import approx

import fetnoise
from fetnoise import InputError
from fetnoise.data import Analysis, Store, add_analysis, flag, flag_code
from fetnoise.extraction._stats._random_effects import Observed, regress

FREQUENCY = np.geomspace(10, 1e6, 101)
KF, AF, EF, TOX = 1e-25, 1.2, 0.9, 4e-9
COX = 3.9 * 8.854188e-12 / TOX
DEFAULTS = {"device": "a", "polarity": "n", "width_um": 10, "length_um": 2, "averages": 10**6}


def bsim_flicker(current, length_um, frequency):
    return KF * abs(current) ** AF / (frequency**EF * (length_um * 1e-6) ** 2 * COX)


@pytest.fixture
def store(tmp_path):
    """A store from manifest rows; `times` scales the noise, and `gm` refers it to the gate."""

    def make(*changes):
        rows = []
        for n, change in enumerate(changes):
            row = {"file": f"{n}.csv", **DEFAULTS, "drain_current_a": 1e-6, **change}
            flicker = bsim_flicker(row["drain_current_a"], row["length_um"], FREQUENCY)
            gm = row.pop("gm", None)
            density = row.pop("times", 1) * (flicker + flicker[70]) / (gm or 1) ** 2
            table = {"f (Hz)": FREQUENCY, "Svg (V^2/Hz)" if gm else "Sid (A^2/Hz)": density}
            pd.DataFrame(table).to_csv(tmp_path / row["file"], index=False)
            rows.append(row)
        pd.DataFrame(rows).to_csv(tmp_path / "manifest.csv", index=False)
        path = tmp_path / "store.h5"
        assert fetnoise.import_files(tmp_path / "manifest.csv", path, overwrite=True) == []
        return path

    return make


CURRENTS = [{"drain_current_a": current} for current in (1e-7, 1e-6, 1e-5)]


def codes(card):
    return set(map(flag_code, card.flags))


def assert_known(card):
    found = (card.kf.value / KF, card.af.value, card.ef.value)
    assert found == approx((1, AF, EF), rel=2e-3)


def test_level_1_reports_the_slope_that_it_cannot_follow(store):
    card = fetnoise.spice_card(store(*CURRENTS), "level1", tox=TOX)
    hertz = np.geomspace(card.band_low_hz, card.band_high_hz, 65)
    # The card's 1/f holds the same power as the steeper or flatter truth.
    at_1khz = np.trapezoid((hertz / 1e3) ** (1 - EF), dx=1 / 64)
    excess = at_1khz * (hertz / 1e3) ** (EF - 1) - 1
    assert (card.ef.value, card.exponent.value) == approx((1, EF), rel=1e-3)
    assert "ef=" not in card.text
    assert "slope_differs" in codes(card)
    assert card.deviation_of_total.worst < 1e-3
    assert card.deviation_at_1khz.worst == approx(at_1khz - 1, rel=0.01)
    assert card.deviation_in_band.worst == approx(np.abs(excess).max(), rel=0.01)
    assert card.deviation_in_band.rms == approx(np.mean(excess**2) ** 0.5, rel=0.01)


def test_one_current_holds_af_and_the_scatter_sets_the_error(store):
    path = store({"times": 2}, {"device": "b", "times": 0.5, "drain_current_a": 1.0001e-6})
    card = fetnoise.spice_card(path, "bsim3", tox=TOX)
    assert (card.af.value, card.af.sigma) == (1, 0)
    assert {"af_held", "card_misfit"} <= codes(card)
    assert card.kf.value / KF == approx(1e-6 ** (AF - 1), rel=0.01)
    assert card.level_sigma == approx(math.log(2), rel=0.02)
    found = card.deviation_at_1khz
    assert (found.lowest, found.worst, found.rms) == approx((-0.5, 1, 0.625**0.5), rel=0.01)


def test_errors_cover_the_scatter_of_points_and_of_devices():
    random, pulls = np.random.default_rng(0), []
    devices = np.repeat(np.arange(12), 5)
    design = np.vander(np.tile(np.linspace(-2, 2, 5), 12), 2, increasing=True)
    for _ in range(150):
        own = random.uniform(0.01, 0.1, 60)
        values = random.normal(0, np.hypot(own, 0.1)) + random.normal(0, 0.3, 12)[devices]
        fit = regress(Observed(values, own, devices), design[:, 1], widened=False)
        pulls.append(fit.coefficients / np.sqrt(np.diag(fit.covariance)))
    print(np.std(pulls, axis=0))
    # Student's t with 11 and 47 degrees of freedom; 150 draws give its spread to 7 %.
    assert np.std(pulls, axis=0) == approx([1.11, 1.02], rel=0.2)


def test_gate_referred_points_need_gm(store):
    with_gm = [row | {"gm": 2e-5, "transconductance_s": 2e-5} for row in CURRENTS]
    card = fetnoise.spice_card(store(*with_gm, {"gm": 1e-3}), "bsim4", tox=TOX)
    assert_known(card)
    assert card.points == 3
    assert "points_left_out" in codes(card)
    with pytest.raises(InputError, match="no g_m"):
        fetnoise.spice_card(store({"gm": 1e-3}), "bsim4", tox=TOX)


def test_untrusted_points_are_left_out_of_the_named_analysis(store):
    path = store({"times": 9}, *CURRENTS)
    fetnoise.extract(path, name="all")
    with Store(path) as opened:
        analysis = opened.analysis("all")
        first, *others = analysis.points
    drifted = type(first)(**vars(first) | {"flags": ("bias_drifted: it moved",)})
    add_analysis(
        path, Analysis(name="x\n.end", devices=analysis.devices, points=[drifted, *others])
    )
    card = fetnoise.spice_card(path, "bsim4", tox=TOX)
    assert_known(card)
    assert "x%0A.end" in card.text
    assert fetnoise.spice_card(path, "bsim4", tox=TOX, name="all").points == 4


@pytest.mark.parametrize(
    ("ours", "other", "choice"),
    [
        ({}, {"polarity": "p"}, {"polarity": "n"}),
        ({"temperature_k": 300}, {"temperature_k": 77}, {"temperature": 298}),
        ({}, {"oxide_thickness_nm": 12}, {"tox": TOX}),
    ],
)
def test_unlike_devices_are_never_mixed(store, ours, other, choice):
    ours = {"oxide_thickness_nm": 4} | ours
    path = store(*(row | ours for row in CURRENTS), ours | {"device": "b", "times": 9} | other)
    with pytest.raises(InputError, match=f"--{next(iter(choice))}"):
        fetnoise.spice_card(path, "bsim3")
    assert_known(fetnoise.spice_card(path, "bsim3", **choice))


def test_names_stay_in_ascii_comments(store):
    path = store({"device": "a\n+ kf=1"}, {"device": "c" * 300 + "\\\\"})
    fetnoise.extract(path, name="b\u2028.end\r\x0b\x85µ")
    *comments, last = fetnoise.spice_card(path, "bsim3", tox=TOX).text.splitlines()
    assert last.startswith("+ noimod=1 kf=")
    for line in comments:
        assert line.startswith("* ")
        assert line.isascii()
        assert line.isprintable()
        assert "\\" not in line


def test_the_command_prints_writes_and_refuses(store, cli, tmp_path):
    path, out = store(*CURRENTS), tmp_path / "noise.lib"
    command = ("export", path, "--spice", "bsim4")
    printed = cli(*command, "--tox", TOX).out
    found = cli(*command, "--tox", TOX, "--out", out, "--json").json()
    assert printed == found["text"] == out.read_text(encoding="ascii")
    assert found["af"]["value"] == approx(AF, rel=1e-3)
    refused = {
        "--overwrite": ("--tox", TOX, "--out", out),
        "store's name": ("--tox", TOX, "--out", path, "--overwrite"),
        "give --tox": (),
        "tox is 4,": ("--tox", 4),
        "tox is nan": ("--tox", "nan"),
        "exclude each other": ("--tox", TOX, "--table", "points"),
        "no p-channel point": ("--tox", TOX, "--polarity", "p"),
        "at 300 K": ("--tox", TOX, "--temperature", 77),
    }
    for message, arguments in refused.items():
        done = cli(*command, *arguments)
        assert (done.status, done.out) == (2, "")
        assert message in done.err
    assert "add --spice" in cli("export", path, "--tox", TOX).err


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (CURRENTS, {"one_device", "white_left_out"}),
        ([{"polarity": None}], {"polarity_assumed", "scatter_unknown"}),
        ([{"oxide_thickness_nm": 5}], {"tox_differs"}),
        ([{"oxide_thickness_nm": 4}, {"device": "b", "oxide_thickness_nm": 9}], {"oxide_chosen"}),
    ],
)
def test_what_a_card_assumes_is_flagged(store, rows, expected):
    assert expected <= codes(fetnoise.spice_card(store(*rows), "bsim4", polarity="n", tox=TOX))


def test_a_card_passes_on_what_its_points_lack(store):
    path = store(*CURRENTS)
    assert "temperature_assumed" in fetnoise.extract(path, name="all").devices["flags"][0]
    lacking = {"exponent": None, "band_high_hz": 100.0, "flags": (flag("exponent_assumed"),)}
    with Store(path) as opened:
        analysis = opened.analysis("all")
        points = [replace(point, **lacking) for point in analysis.points]
    add_analysis(path, Analysis(name="low", devices=analysis.devices, points=points))
    expected = {"ef_held", "level_extrapolated", "points_flagged"}
    assert expected <= codes(fetnoise.spice_card(path, "bsim4", tox=TOX))
    assert not expected & codes(fetnoise.spice_card(path, "bsim4", tox=TOX, name="all"))


def test_a_card_takes_the_exponent_that_the_fits_held(store):
    path = store(*CURRENTS)
    fetnoise.extract(path, fixed={"exponent": EF}, workers=1)
    card = fetnoise.spice_card(path, "bsim4", tox=TOX)
    assert_known(card)
    assert card.exponent is None
    assert "exponent was fixed" in " ".join(card.text.replace("*", "").split())
    assert "not resolved" not in card.text
    assert codes(card) & {"parameter_fixed", "ef_held"} == {"parameter_fixed"}
    assert "slope_differs" in codes(fetnoise.spice_card(path, "level1", tox=TOX))
