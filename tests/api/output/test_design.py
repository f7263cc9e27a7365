import math
import re
from dataclasses import replace

import pytest
from amplifier_process import CARD, import_rows, measured_store
from compare import approx

import fetnoise
from fetnoise.data import Analysis, Store, add_analysis, flag_code, has_flag

# The noise, the band, and other choices.
BUDGETS = {
    "neural": (2e-6, (1, 1e4), {}),
    "thermal": (5e-6, (1e3, 1e5), {"thermal_share": 0.9}),
    "flicker": (1e-6, (0.1, 100), {"thermal_share": 0.1}),
    "nanopower": (1e-5, (0.5, 200), {"supply": 1.5}),
    "n input": (3e-6, (10, 2e4), {"input_pair": "n"}),
}


@pytest.fixture(scope="module")
def store(tmp_path_factory, program):
    return measured_store(tmp_path_factory.mktemp("card"), program("ngspice"))


@pytest.fixture
def simulated(ngspice, tmp_path):
    """Designs, and returns the design and ngspice's noise over the prediction."""

    def run(noise, band, **choices):
        found = fetnoise.design(noise, band, netlist=tmp_path / "a.cir", overwrite=True, **choices)
        printed = ngspice((tmp_path / "a.cir").read_text(encoding="utf-8"))
        assert not re.search("error|warning", printed, re.I), printed
        ratio = float(re.search(r"inoise_total = (\S+)", printed)[1]) / found.noise_v.value
        print(f"ratio {ratio:.3f} ± {found.noise_v.relative_sigma:.3f}")
        return found, ratio

    return run


@pytest.mark.parametrize("budget", BUDGETS)
def test_ngspice_agrees_with_the_card_that_was_measured(budget, store, simulated):
    noise, band, choices = BUDGETS[budget]
    found, ratio = simulated(
        noise, band, store=store, models=store.with_name("my card.lib"), **choices
    )
    assert 0.8 < ratio < 1.2
    assert found.noise_v.value <= noise
    if "thermal_share" in choices:
        assert (found.thermal_noise_v.value > found.flicker_noise_v.value) == (budget == "thermal")


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("measured", [True, False], ids=["store", "preset"])
def test_the_self_contained_netlist_agrees(budget, measured, store, simulated):
    noise, band, choices = BUDGETS[budget]
    _, ratio = simulated(noise, band, store=store if measured else None, **choices)
    assert ratio == approx(1, abs=0.05)


@pytest.mark.parametrize("kelvin", [77, 400])
def test_the_netlist_follows_the_temperature(kelvin, simulated):
    found, ratio = simulated(2e-6, (1, 1e4), temperature=kelvin)
    assert ratio == approx(1, abs=0.05)
    assert any(flag.startswith("temperature_outside") for flag in found.flags)


def test_the_printed_numbers_obey_larsons_sum(cli):
    found = cli("design", "--noise", "2uV", "--band", "1", "10k", "--json").json()
    pair, _, load, _ = transistors = found["transistors"]
    kt, gm = 1.380649e-23 * 300, pair["transconductance_s"]["value"]
    total = 0
    for each in transistors:
        own = each["transconductance_s"]["value"]
        thermal = 4 * kt * each["thermal_factor"]["value"] * own / gm**2 * 9999
        nf = {"p": 2e-10, "n": 6e-10}[each["polarity"]]
        flicker = nf / (each["width_um"] * each["length_um"]) * math.log(1e4) * (own / gm) ** 2
        shares = (each["thermal_share"], each["flicker_share"])
        assert shares == approx((thermal / 4e-12, flicker / 4e-12))
        total += thermal + flicker
    assert total / 4e-12 == approx(1)
    assert (pair["polarity"], load["polarity"]) == ("p", "n")
    assert pair["inversion_coefficient"] < 1 < 10 <= load["inversion_coefficient"]
    assert found["power_w"] == approx(2.5 * 2 * pair["drain_current_a"])
    bipolar = 4 * kt * (kt / 1.602176634e-19) / found["bias_current_a"] * 9999
    assert found["noise_efficiency_factor"]["value"] == approx(2e-6 / bipolar**0.5)
    assert found["noise_v"] == {"value": approx(2e-6), "sigma": None}
    assert [flag.split(":")[0] for flag in found["flags"]] == ["preset_assumed", "no_error_bars"]


def test_the_error_bar_follows_from_the_parameters(store):
    # Near 1 kHz the exponent does not count, and flicker noise goes as Nf alone.
    found = fetnoise.design(1e-7, (990, 1010), store=store, name="ours")
    pair, _, load, _ = found.transistors
    of_gm = math.hypot(*(each.transconductance_s.relative_sigma for each in (pair, load)))
    terms = [each.flicker_share * each.nf_v2um2.relative_sigma for each in (pair, load)]
    expected = math.hypot(*terms, 2 * load.flicker_share * of_gm) / (
        pair.flicker_share + load.flicker_share
    )
    assert found.flicker_noise_v.relative_sigma == approx(expected / 2, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("--noise 1u --band 1 10k --max-current 1u", "current_limit"),
        ("--noise 1u --band 1 10k --max-area 500", "area_limit"),
        ("--noise 2u --band 1 10k --supply 0.6", "headroom"),
        ("--noise 50u --band 1 1G", "too_slow"),
        ("--noise 1n --band 1 10k", "beyond_sense"),
        ("--noise 2u --band 1 10k --max-current 1p", "limits"),
        ("--noise 1p --band 1G 2G --supply 0.1 --max-area 1 --max-current 1n", "headroom"),
    ],
)
@pytest.mark.parametrize("measured", [True, False], ids=["store", "preset"])
def test_an_impossible_budget_names_one_that_works(arguments, reason, measured, store, cli):
    arguments = ["design", *arguments.split(), *(["--store", store] if measured else []), "--json"]
    refused = cli(*arguments)
    assert refused.status == 2
    assert refused.json()["reason"].startswith(reason)
    nearest = refused.json()["nearest"]
    offered = refused.err.split("the nearest that can:")[1].split()
    found = cli(*arguments, *offered).json()
    assert found["budget"] == nearest
    assert found["noise_v"]["value"] <= nearest["noise_v"]
    assert found["bias_current_a"] <= nearest["max_current_a"]
    assert found["area_um2"] <= nearest["max_area_um2"]
    assert all(1 - 1e-9 < each["width_um"] < 1e5 + 1 for each in found["transistors"])
    if "--noise" in offered:
        assert cli(*arguments, *offered, "--noise", nearest["noise_v"] * 0.98).status == 2


def test_leaving_the_measured_range_is_flagged(store, cli):
    done = cli("design", "--noise", "300n", "--band", "10m", "10k", "--store", store)
    for code in ("width_outside_measured", "current_outside_measured", "band_outside_measured"):
        assert f"! {code}" in done.out
    inside = fetnoise.design(1e-5, (10, 1e4), store=store)
    assert not [flag for flag in inside.flags if flag.startswith(("band", "temp", "current"))]


def test_a_store_of_one_size_does_not_vouch_for_another(store):
    rows = [row for row in store.with_suffix(".csv").read_text().splitlines() if "40x2" in row]
    flags = fetnoise.design(2e-6, (1, 1e4), store=import_rows(store.parent, rows, "one")).flags
    for size in ("40 to 40 um", "2 to 2 um"):
        assert any(f"transistors, measured from {size}" in flag for flag in flags)


@pytest.mark.parametrize(
    ("dropped", "message"),
    [("p", "no p-channel device"), (r"n\w+x\d+\.csv", "no n-channel sweep"), (r"p\w+_", "an Nf")],
)
def test_a_store_that_lacks_something_says_what(dropped, message, store):
    rows = store.with_suffix(".csv").read_text().splitlines()[1:]
    kept = [row for row in rows if not re.match(dropped, row)]
    partial = import_rows(store.parent, kept, message.replace(" ", "_"))
    with pytest.raises(fetnoise.InputError, match=message):
        fetnoise.design(2e-6, (1, 1e4), store=partial)


@pytest.mark.parametrize(
    "arguments",
    [
        ["--noise", "2x"],
        ["--noise", "0"],
        ["--band", "0", "10"],
        ["--band", "10k", "10"],
        ["--thermal-share", "1"],
        ["--temperature", "nan"],
        ["--preset", "7nm"],
        ["--preset", "0.25um", "--store", "a.h5"],
        ["--models", "absent.lib"],
        ["--models", "a$b.lib"],
        ["--models", "card.lib", "--nmos", "nfet\n.end"],
        ["--models", "card.lib", "--nmos", "pfet"],
        ["--models", "card.lib", "--netlist", "card.lib", "--overwrite"],
        ["--netlist", "card.lib"],
    ],
)
def test_bad_input_writes_nothing(arguments, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("card.lib", "a$b.lib"):
        (tmp_path / name).write_text(CARD)
    done = cli("design", "--noise", "2u", "--band", "1", "10k", "--netlist", "a.cir", *arguments)
    assert done.status == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == [CARD, CARD]


def test_what_a_design_assumes_is_flagged(store):
    rows = store.with_suffix(".csv").read_text().replace(",7.5,", ",,").splitlines()[1:]
    bare = import_rows(store.parent, [row for row in rows if not re.search(r"_0\.csv", row)], "b")
    with Store(bare) as opened:
        found = opened.analysis("ours")
        points = [replace(each, thermal_factor=None, exponent=None) for each in found.points]
        process = [replace(each, specific_current_per_square_a=None) for each in found.process]
    add_analysis(bare, Analysis(name="bare", devices=found.devices, points=points, process=process))
    flags = fetnoise.design(1e-7, (0.1, 10), store=bare, temperature=350).flags
    assert set(map(flag_code, flags)) >= {
        *("thermal_factor_assumed", "exponent_assumed", "oxide_assumed"),
        *("specific_current_from_beta", "temperature_outside_measured"),
        *("length_outside_measured", "inversion_outside_measured"),
    }


def test_a_thermal_share_that_a_limit_moves_is_flagged():
    free = fetnoise.design(2e-6, (1, 1e4), thermal_share=0.3)
    held = fetnoise.design(2e-6, (1, 1e4), thermal_share=0.3, max_current=free.bias_current_a / 2)
    assert [has_flag(each.flags, "thermal_share_moved") for each in (free, held)] == [False, True]


def test_a_design_takes_the_exponent_that_the_fits_held(store, tmp_path):
    copy = tmp_path / "fixed.h5"
    copy.write_bytes(store.read_bytes())
    fetnoise.extract(copy, fixed={"exponent": 0.95}, workers=1)
    design = fetnoise.design(2e-6, (1, 1e4), store=copy)
    assert [each.exponent.value for each in design.transistors] == approx([0.95] * 4)
    assert has_flag(design.flags, "parameter_fixed")
    assert not has_flag(design.flags, "exponent_assumed")
