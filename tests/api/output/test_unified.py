"""`export --spice unified` as a user meets it, on a small card of the tests' own."""

import shutil

import numpy as np
import pytest
from card_campaign import simulate_campaign, small_card, true_points
from compare import approx

import fetnoise
from fetnoise._output import _unified
from fetnoise.sim_backend import Transistor

NOISE = {"noia": 1.5e42, "noib": 6e25, "noic": 4e9, "ef": 0.9}
SIZES = [(10, 0.5), (10, 4)]


def analysed(folder, **campaign):
    manifest = simulate_campaign(folder, small_card(), "nch", noise=NOISE, **campaign)
    fetnoise.import_files(manifest, folder / "store.h5")
    fetnoise.extract(folder / "store.h5")
    return folder / "store.h5"


@pytest.fixture(scope="module")
def store(program, tmp_path_factory):
    program("ngspice")
    return analysed(tmp_path_factory.mktemp("unified"), sizes=SIZES)


@pytest.fixture
def kit(tmp_path):
    (tmp_path / "kit.lib").write_text(small_card() + small_card("pch", "p"), encoding="utf-8")
    return tmp_path / "kit.lib"


def test_the_command_prints_its_results_on_80_columns(store, kit, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = ["export", store, "--spice", "unified", "--model", kit, "--out", "noise.lib"]
    done = cli(*command, "--plot", "fit.svg", "--ngspice", shutil.which("ngspice"))
    assert done.status == 0, done.err
    assert max(map(len, done.out.splitlines())) <= 80
    card = cli(*command, "--overwrite", "--json").json()
    for name, value in NOISE.items():
        found = card[name]
        assert abs(found["value"] - value) < 3 * found["sigma"]
        assert fetnoise.number_text(found["value"], found["sigma"]) in done.out
        assert card["units"][name] in done.out
    for shown in (card["text"], '.include "noise.lib"', "NOIB, NOIC", "threshold shift"):
        assert shown in done.out
    assert f"{100 * card['deviation_after']['rms']:.1f} %" in done.out
    assert "W/L = 10/0.5" in (tmp_path / "fit.svg").read_text(encoding="utf-8")


def test_the_figure_shows_the_cards_own_ratios(store, kit):
    card = fetnoise.unified_card(store, kit)
    lines = [line for line in fetnoise.plot(card).lines if len(line.get_xdata()) > 2]
    for style, name in (("--", "before"), ("-", "after")):
        drawn = np.concatenate([line.get_ydata() for line in lines if line.get_ls() == style])
        assert sorted(drawn) == approx(sorted(getattr(point, name) for point in card.points))
    assert len(lines) == 2 * len(SIZES) * 2
    assert card.include == ""


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--spice unified", "add --model FILE"),
        ("--spice unified --model kit.lib --tox 4e-9", "--tox is for a KF card"),
        ("--spice unified --model kit.lib --table points", "exclude each other"),
        ("--spice bsim4 --model kit.lib", "--model is for the unified model"),
        ("--section tt", "--section is for the unified model"),
        ("--plot fit.png", "--plot is for the unified model"),
        ("--spice unified --model kit.lib --plot fit.txt", "must end in .pdf"),
        ("--spice unified --model kit.lib --plot a.png --out a.png", "name one file"),
        ("--spice unified --model kit.lib --out kit.lib --overwrite", "never changed"),
        ("--spice unified --model kit.lib --out noise.h5", "a store's name"),
        ("--spice unified --model kit.lib --transistor pch", "no p-channel point"),
        ("--spice unified --model kit.lib --transistor other", "nch, pch"),
        ("--spice unified --model kit.lib --ngspice absent", "ngspice"),
        ("--spice unified --model kit.lib --time-limit 0", "time limit must be above zero"),
        ("--spice unified --model absent.lib", "absent.lib"),
    ],
)
def test_bad_options_are_named_and_write_nothing(options, told, store, kit, cli, monkeypatch):
    monkeypatch.chdir(kit.parent)
    before = kit.read_bytes()
    done = cli("export", store, *options.split())
    assert done.status == 2
    assert told in done.err
    assert list(kit.parent.iterdir()) == [kit]
    assert kit.read_bytes() == before


def test_a_library_with_other_noise_than_the_fitted_is_an_error(store, kit, tmp_path, monkeypatch):
    write = _unified.write_library

    def write_unchanged(kit, transistor, _, out, **options):
        write(kit, transistor, _unified.Noise(), out, **options)

    monkeypatch.setattr(_unified, "write_library", write_unchanged)
    (out := tmp_path / "noise.lib").write_text("* An earlier library.\n", encoding="utf-8")
    with pytest.raises(fetnoise.InputError, match="times the fitted noise"):
        fetnoise.unified_card(store, kit, out=out, overwrite=True)
    assert out.read_text(encoding="utf-8") == "* An earlier library.\n"


def test_subcircuits_that_share_the_cards_are_named(store, kit):
    wrapped = ".subckt {} d g s b w=1u l=1u\nm0 d g s b nch w={{w}} l={{l}}\n.ends\n"
    kit.write_text(small_card() + wrapped.format("fet") + wrapped.format("twin"), encoding="utf-8")
    flags = fetnoise.unified_card(store, kit, transistor="fet").flags
    assert any(flag.startswith("cards_shared") and "twin" in flag for flag in flags)


def test_a_lot_has_means_and_corners(program, kit, cli, tmp_path):
    program("ngspice")
    lot = analysed(tmp_path, gates=(0.5, 0.9, 1.8), drains=(0.05,), dies=40, die_scatter=0.5)
    card = fetnoise.unified_card(lot, kit, out=tmp_path / "noise.lib")
    bias = [(10, 1, 1.0, 0.05, 0)]
    (mean,) = true_points(card.include, "nch", bias).flicker
    assert [corner.percentile for corner in card.corners] == [10, 50, 90]
    for corner in card.corners:
        (found,) = true_points(f"{card.include}\n{corner.line}", "nch", bias).flicker
        assert found / mean == approx(corner.factor.value, rel=1e-4)
    # Each die has one level at every bias, so the model can follow their mean closely.
    assert [mean.dies for mean in card.means] == [40] * 3
    first = [point for point in card.points if point.gate_voltage_v == 0.5]
    model = first[0].after * first[0].measured.value
    assert card.means[0].after == approx(model / np.mean([p.measured.value for p in first]), 1e-3)
    assert card.deviation_of_means_after.rms < 0.02 < 0.3 < card.deviation_after.rms
    printed = cli("export", lot, "--spice", "unified", "--model", kit).out
    assert card.corners[-1].line in printed
    assert "after, from the dies' means" in printed
    assert max(map(len, printed.splitlines())) <= 80


def test_gate_steps_on_the_bench_give_the_simulators_noise(program, plan_file, tmp_path):
    """The simulated transistor is a charge sheet, so neither its noise nor its DC is BSIM's."""
    program("ngspice")
    process = {"trap_density_per_ev_cm3": 1e18, "mobility_reduction_per_v": 0.2, "omega_per_v": 2.0}
    gates, wiring = (0.7, 0.8, 0.9, 1.1, 1.4, 1.8, 2.3, 3.0), {"drain_filter_ohm": 10.0}
    plan = plan_file(
        sim={"front_end": "preamplifier", "n": process, **wiring},
        bench={"kind": "preamplifier", "preamplifier": {"readout": "analyser", **wiring}},
        sweep={"drain_voltage_v": 0.05},
        bias={"currents_a": None, "voltages": [{"gate_v": v, "load_v": 0.05} for v in gates]},
        devices=[{"name": "M1", "polarity": "n", "width_um": 10, "length_um": 2}],
    )
    (tmp_path / "kit.lib").write_text(
        ".model nch nmos level=54 version=4.8 toxe=2e-8 vth0=0.7 k1=0.75 k2=0 ndep=2e16 u0=0.05\n"
        "+ ua=3e-9 ub=0 uc=0 rdsw=0 dvt0=0 fnoimod=1\n",
        encoding="utf-8",
    )
    results = fetnoise.run(plan, tmp_path / "steps.h5")
    card = fetnoise.unified_card(results, tmp_path / "kit.lib", out=tmp_path / "noise.lib")

    device = Transistor("n", 10, 2, **process)
    biases = [(10, 2, each.card_gate_voltage_v, each.drain_voltage_v, 0) for each in card.points]
    found = true_points(card.include, "nch", biases, temperature_k=300)
    truth = [device.truth(p.drain_current_a, p.drain_voltage_v).flicker for p in card.points]
    off = found.flicker / truth - 1
    print(f"\nbench: rms {np.sqrt(np.mean(off**2)):.1%}, worst {off.abs().max():.1%}")
    unflagged = results.points[results.points["flags"] == ""].point_row
    assert len(unflagged) > len(gates) / 2
    assert set(unflagged) <= {point.point_row for point in card.points}
    # This is the deviation at which a KF card is flagged as a misfit.
    assert np.sqrt(np.mean(off**2)) < 0.2
    assert card.deviation_after.rms < card.deviation_before.rms / 3
