"""The written library in plain ngspice netlists, against noise that the fit has not seen.

`pytest -s` prints the figures of docs/benchmarks.md.
"""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from card_campaign import BIAS, simulate_campaign, small_card, true_points
from compare import approx

import fetnoise

GF180_NOISE = {"noia": 7e41, "noib": 2e25, "noic": 1.5e9, "ef": 1.05}
GF180_SIZES = [(20, 0.35), (24, 4), (4, 1)]
GF180_GATES = (0.55, 0.7, 0.85, 1.05, 1.4, 1.9, 2.6, 3.3)
OWN_NOISE = {
    4: {"noia": 1.5e42, "noib": 6e25, "noic": 4e9, "ef": 0.9},
    3: {"noia": 1.5e20, "noib": 6e3, "noic": 4e-13, "ef": 0.9},
}
# V_GS, V_DS and V_BS, none of which is in a campaign.
UNSEEN = [(0.45, 0.9, 0), (0.66, 0.2, 0), (1.025, 0.9, 0), (1.625, 0.3, 0), (1.45, 0.1, -1.2)]
UNSEEN_3V3 = [(0.62, 1.5, 0), (0.95, 0.2, 0), (1.6, 1.5, 0), (3, 0.5, 0), (2.2, 0.1, -1.5)]


@pytest.fixture
def flicker(ngspice, tmp_path):
    """The flicker noise at 1 kHz that a library gives at the biases of a table's rows."""

    def run(include, instance, table, commands, sign):
        lines = ["acceptance", include, ".option reltol=1e-6"]
        for k, (width, length, gate, drain, body) in enumerate(table[BIAS].to_numpy()):
            lines += [
                instance.format(f"{k} d{k} g{k} 0 b{k}") + f" w={width}u l={length}u",
                f"vg{k} g{k} 0 dc {sign * gate} ac 1",
                f"vd{k} d{k} 0 {sign * drain}",
                f"vb{k} b{k} 0 {sign * body}",
                f"h{k} o{k} 0 vd{k} {-sign}",
            ]
        lines += [".control", "set num_threads=1", "set sqrnoise", "set numdgt=12"]
        lines += [commands.format(k=k) for k in range(len(table))]
        printed = ngspice("\n".join([*lines, "quit", ".endc", ".end", ""]))
        assert "rror" not in printed, printed
        return [np.loadtxt(tmp_path / f"{k}.txt") for k in range(len(table))]

    def measure(include, instance, table, *, polarity="n", at_equal_current=False):
        sign = 1 if polarity == "n" else -1
        if at_equal_current:
            sweep = f"dc vg{{k}} 0 {sign * 4} {sign * 0.004}\nwrdata {{k}}.txt v(o{{k}})"
            curves = run(include, instance, table, sweep + "\ndestroy all", sign)
            gates = [
                np.interp(np.log(current), np.log(abs(curve[:, 1])), sign * curve[:, 0])
                for current, curve in zip(table.drain_current_a, curves, strict=True)
            ]
            table = table.assign(gate_voltage_v=gates)
        source = "m.x{k}.m0" if instance.startswith("x") else "m{k}"
        noise = (
            "noise v(o{k}) vg{k} dec 1 1k 10k 1\nsetplot previous\n"
            f"wrdata {{k}}.txt onoise.{source}.1overf\ndestroy all"
        )
        return np.array([rows[0, 1] for rows in run(include, instance, table, noise, sign)])

    return measure


def analysed(manifest, folder):
    assert fetnoise.import_files(manifest, folder / "store.h5") == []
    fetnoise.extract(folder / "store.h5")
    return folder / "store.h5"


def apart(name, found, truth):
    """The rms and the worst of found/truth − 1."""
    off = np.asarray(found / truth) - 1
    rms, worst = np.sqrt(np.mean(off**2)), np.abs(off).max()
    print(f"\n{name}: {len(off)} points, rms {rms:.2%}, worst {worst:.2%}")
    return rms, worst


def every(sizes, voltages):
    return [(*size, *bias) for size, bias in itertools.product(sizes, voltages)]


def test_sky130_holds_off_the_grid(field_data, flicker, cli, tmp_path):
    data = field_data / "sky130-unified"
    store, kit = analysed(data / "manifest.csv", tmp_path), (data / "model.lib").read_bytes()
    model, out = data / "model.lib", tmp_path / "noise.lib"
    done = cli("export", store, "--spice", "unified", "--model", model, "--out", out, "--json")
    assert done.status == 0, done.err
    card, unseen = done.json(), pd.read_csv(data / "off-grid.csv")

    rms, worst = apart("sky130", flicker(card["include"], "m{} nfet_01v8", unseen), unseen.flicker)
    assert len(unseen) == 30
    assert rms < 0.02
    assert worst < 0.05
    assert model.read_bytes() == kit
    truth = json.loads((data / "truth.json").read_text(encoding="utf-8"))["true"]
    for name in ("noia", "noib", "noic", "ef"):
        assert abs(card[name]["value"] - truth[name]) < 3 * card[name]["sigma"], name
    expected = pd.read_csv(data / "expected.csv")
    before, _ = apart("sky130, the kit", expected.flicker_of_kit, expected.flicker)
    assert card["deviation_before"]["rms"] == approx(before, rel=0.1)
    assert card["deviation_after"]["rms"] < 0.05


@pytest.mark.parametrize("shift", [-0.05, 0.05])
def test_sky130_holds_at_equal_current_with_another_threshold(shift, field_data, flicker, tmp_path):
    data = field_data / "sky130-unified"
    kit = (data / "model.lib").read_text(encoding="utf-8")
    noise = json.loads((data / "truth.json").read_text(encoding="utf-8"))["true"]
    die = {"noise": noise, "threshold_shift_v": shift}
    sizes = [(10, 0.35), (10, 1.5), (16, 6)]
    store = analysed(simulate_campaign(tmp_path, kit, "nfet_01v8", sizes=sizes, **die), tmp_path)
    card = fetnoise.unified_card(store, data / "model.lib", out=tmp_path / "noise.lib")

    biases = pd.read_csv(data / "off-grid.csv")[BIAS].to_numpy()
    truth = true_points(kit, "nfet_01v8", biases, **die)
    found = flicker(card.include, "m{} nfet_01v8", truth, at_equal_current=True)
    assert apart(f"sky130, threshold {shift:+} V", found, truth.flicker)[1] < 0.08
    shifts = [each.threshold_shift_v.value for each in card.dc]
    assert shifts == approx([shift] * 6, abs=0.005)


@pytest.mark.parametrize("shift", [0, -0.05, 0.05])
@pytest.mark.parametrize("form", ["flat", "wrapped"])
def test_gf180_holds_off_the_grid(form, shift, field_data, flicker, tmp_path):
    model = field_data / "gf180-card" / "model.lib"
    kit, instance, section = model.read_text(encoding="utf-8"), "m{} nmos_3p3", None
    die = {"noise": GF180_NOISE, "threshold_shift_v": shift}
    grid = {"sizes": GF180_SIZES, "gates": GF180_GATES, "drains": (0.05, 3.3)}
    store = analysed(simulate_campaign(tmp_path, kit, "nmos_3p3", **grid, **die), tmp_path)
    if form == "wrapped":
        model, instance, section = tmp_path / "kit.lib", "x{} nfet", "typical"
        wrapped = ".lib {}\n.subckt nfet d g s b w=1u l=1u\nm0 d g s b nmos_3p3 w={{w}} l={{l}}\n"
        model.write_text(
            "".join(
                f"{wrapped.format(name)}{cards}\n.ends\n.endl\n"
                for name, cards in (("slow", kit.replace(" vth0=0.", " vth0=1.")), (section, kit))
            ),
            encoding="utf-8",
        )
    card = fetnoise.unified_card(store, model, section=section, out=tmp_path / "noise.lib")

    truth = true_points(kit, "nmos_3p3", every([*GF180_SIZES, (40, 2)], UNSEEN_3V3), **die)
    found = flicker(card.include, instance, truth, at_equal_current=bool(shift))
    rms, worst = apart(f"gf180 {form}, threshold {shift:+} V", found, truth.flicker)
    assert worst < (0.08 if shift else 0.05)
    assert shift or rms < 0.02


def test_three_measured_spectra_cannot_fix_three_parameters(field_data, cli, tmp_path):
    rows = ["file,device,polarity,width_um,length_um,drain_voltage_v,gate_voltage_v"]
    for drain, gate in ((1.8, 1.8), (3.3, 1.8), (3.3, 3.3)):
        file = field_data / "gf180-noise" / f"nfet_w10_l0p28_vd{drain}_vg{gate}.csv"
        rows.append(f"{file},nfet,n,10,0.28,{drain},{gate}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    store, model = (
        analysed(tmp_path / "manifest.csv", tmp_path),
        field_data / "gf180-card/model.lib",
    )
    card = fetnoise.unified_card(store, model, out=tmp_path / "noise.lib")

    held = {"noia", "noib", "noic"} - set(card.fitted)
    assert held
    assert len(card.points) == 3
    for name in held:
        assert getattr(card, name).value == getattr(card, f"kit_{name}")
        assert any(name.upper() in flag for flag in card.flags)
    assert "held at the kit's" in cli("export", store, "--spice", "unified", "--model", model).out


@pytest.mark.parametrize(("polarity", "bsim"), [("p", 4), ("n", 3), ("p", 3)])
def test_other_cards_hold_off_the_grid(polarity, bsim, flicker, tmp_path):
    kit, sizes = small_card("fet", polarity, bsim), [(10, 0.5), (10, 4)]
    (tmp_path / "kit.lib").write_text(kit, encoding="utf-8")
    die = {"noise": OWN_NOISE[bsim], "polarity": polarity}
    store = analysed(simulate_campaign(tmp_path, kit, "fet", sizes=sizes, **die), tmp_path)
    card = fetnoise.unified_card(store, tmp_path / "kit.lib", out=tmp_path / "noise.lib")

    truth = true_points(kit, "fet", every([*sizes, (3, 1)], UNSEEN), **die)
    found = flicker(card.include, "m{} fet", truth, polarity=polarity)
    rms, worst = apart(f"BSIM{bsim}, {polarity}-channel", found, truth.flicker)
    assert rms < 0.02
    assert worst < 0.05
    # The parameters alone, at the end of the user's own card, are the same model.
    alone = flicker(kit + card.text, "m{} fet", truth, polarity=polarity)
    assert list(alone) == approx(list(found), rel=1e-4)
