import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from card_campaign import BIAS, small_card, true_points, true_sweep
from compare import approx

from fetnoise.data import read_kit
from fetnoise.extraction._spice._ngspice import (
    CardBasis,
    CardBias,
    CardNoise,
    Evaluator,
    LeftOut,
    Ngspice,
    NgspiceError,
    unified_flicker,
)

BIASES = [
    (*size, gate, drain, body)
    for size in [(10, 1), (0.5, 0.3)]
    for gate in (0.4, 0.65, 1.0, 1.8)
    for drain, body in [(0.05, 0), (0.05, -1), (1.8, 0)]
    if gate > 0.4 or not body
]
ON = CardBias(10, 1, 0.05, current_a=2e-5)


@pytest.fixture
def evaluator(program, tmp_path):
    def make(text, name=None):
        (tmp_path / "my kit.lib").write_text(text, encoding="utf-8")
        kit = read_kit(tmp_path / "my kit.lib")
        return Evaluator(Ngspice(program("ngspice")), kit, kit.transistor(name))

    return make


def at_currents(truth, with_gate=True, temperature_k=300.15):
    return [
        CardBias(w, length, drain, body, temperature_k, gate if with_gate else None, current)
        for w, length, gate, drain, body, current in truth[[*BIAS, "drain_current_a"]].to_numpy()
    ]


def at_1_khz(bases, noise):
    columns = np.array([(each.a, each.b, each.c, each.w) for each in bases]).T
    return (
        unified_flicker(noise["noia"], noise["noib"], noise["noic"], *columns) / 1e3 ** noise["ef"]
    )


def wrapped(card, inside="", drain="d", instance=""):
    return (
        f".subckt fet d g s b w=1u l=1u\n{card}{inside}\n"
        f"m0 {drain} g s b nch w={{w}} l={{l}} {instance}\n.ends\n"
    )


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize(("bsim", "version"), [(4, "4.8"), (4, "4.5"), (3, "3.3.0"), (3, "3.2.4")])
def test_the_basis_predicts_a_direct_run_with_other_parameters(evaluator, polarity, bsim, version):
    card = small_card("nch", polarity, bsim).replace(
        "version=4.8" if bsim == 4 else "version=3.3.0", f"version={version}"
    )
    unit = 1e22 if bsim == 4 else 1
    noise = {"noia": 2e20 * unit, "noib": -4e3 * unit, "noic": 5e-12 * unit, "ef": 0.87}
    truth = true_points(card, "nch", BIASES, noise=noise, polarity=polarity, temperature_k=358.15)
    kit = true_points(card, "nch", BIASES, polarity=polarity, temperature_k=358.15)
    bases = evaluator(card).basis(at_currents(truth, temperature_k=358.15))
    assert at_1_khz(bases, noise) == approx(truth.flicker.to_numpy(), rel=5e-3)
    assert [x.kit.gate_v for x in bases] == approx(list(truth.gate_voltage_v), abs=1e-3)
    assert [x.kit.flicker / 1e3**x.kit.exponent for x in bases] == approx(list(kit.flicker), 5e-3)
    assert [x.kit.white for x in bases] == approx(list(truth.white), rel=5e-3)
    assert [x.kit.transconductance_s for x in bases] == approx(list(kit.transconductance_s), 5e-3)


@pytest.mark.parametrize("with_gate", [True, False])
def test_a_slow_die_is_matched_by_its_current(evaluator, with_gate):
    # The threshold must not enter the mobility, or the curve would do more than shift.
    card = small_card().replace("ua=5e-10 ub=1e-18", "ua=0 ub=0 uc=0")
    truth = true_points(card, "nch", BIASES, threshold_shift_v=0.05)
    truth = truth[truth.drain_current_a > 1e-9]
    found = evaluator(card).noise(at_currents(truth, with_gate))
    assert [x.current_a for x in found] == approx(list(truth.drain_current_a), rel=5e-3)
    assert np.median(truth.gate_voltage_v - [x.gate_v for x in found]) == approx(0.05, abs=2e-3)


def test_the_sky130_bins_give_the_true_flicker_off_the_grid(evaluator, field_data):
    folder = field_data / "sky130-unified"
    truth = pd.read_csv(folder / "off-grid.csv")
    noise = {"ef": 0.84} | json.loads((folder / "truth.json").read_text())["true"]
    bases = evaluator((folder / "model.lib").read_text()).basis(at_currents(truth))
    assert at_1_khz(bases, noise) == approx(truth.flicker.to_numpy(), rel=2e-3)


def test_a_subcircuits_other_noise_is_kept_apart(evaluator):
    resistor = ".model poly r kf=1e-7 af=2\nr1 d inner poly 200"
    alone = evaluator(wrapped(small_card(), "r1 d inner 200", "inner")).basis([ON])[0]
    found = evaluator(wrapped(small_card(), resistor, "inner")).basis([ON])[0]
    assert alone.other_flicker == 0
    assert found.other_flicker > alone.kit.flicker / 100
    assert found.kit.flicker - found.other_flicker == approx(alone.kit.flicker)
    assert (found.a, found.b, found.c, found.w) == approx((alone.a, alone.b, alone.c, alone.w))
    # In the linear region the channel and the resistor together have a resistor's thermal noise.
    small = evaluator(wrapped(small_card(), "r1 d inner 20k", "inner"))
    noise = small.noise([CardBias(10, 1, 0.001, gate_v=1.8)])[0]
    assert noise.white == approx(4 * 1.380649e-23 * 300.15 * noise.current_a / 0.001, rel=0.01)


def test_a_card_with_kf_has_the_same_basis_and_its_own_noise(evaluator):
    unified = evaluator(small_card()).basis([ON])[0]
    found = evaluator(small_card().replace("fnoimod=1", "fnoimod=0 kf=0")).basis([ON])[0]
    assert found.kit.flicker == 0
    assert (found.a, found.w) == approx((unified.a, unified.w))


def test_each_point_without_an_answer_gets_its_reason(evaluator):
    card = small_card("nch.1") + "+ lmin=0.5u lmax=2u wmin=1u wmax=20u\n"
    changes = [{"length_um": 5}, {"current_a": 0.1}, {"current_a": 0}, {"drain_v": np.nan}, {}]
    *refused, good = evaluator(card).basis([replace(ON, **change) for change in changes])
    words = ["no bin for W/L = 10/5", "beyond the card's reach", "no current", "not known"]
    for each, word in zip(refused, words, strict=True):
        assert word in each.reason
    assert isinstance(good, CardBasis)
    with pytest.raises(NgspiceError, match=r"no point.*no bin"):
        evaluator(card).noise([replace(ON, length_um=5)])


def test_a_bias_that_does_not_converge_takes_no_other_with_it(evaluator):
    # Above 1 V on the drain, this node has no solution.
    trap = "b1 x 0 v=v(d) > 1 ? (v(x) > 0.5 ? 0 : 1) : 0\nr1 x 0 1k"
    biases = [CardBias(10, 1, drain, gate_v=1) for drain in (0.05, 1.8, 0.1)]
    found = evaluator(wrapped(small_card(), trap)).noise(biases)
    assert [type(each) for each in found] == [CardNoise, LeftOut, CardNoise]
    assert "converge" in found[1].reason


def test_a_current_that_the_gate_hardly_moves_is_poorly_matched(evaluator):
    card = small_card().replace("rdsw=200", "rdsw=20000 prwg=0")
    truth = true_points(card, "nch", [(10, 1, 0.5, 0.05, 0), (10, 1, 1.8, 0.05, 0)])
    assert [x.poorly_matched for x in evaluator(card).noise(at_currents(truth))] == [False, True]


@pytest.mark.parametrize("seed", ["", ".option seed=5\n"])
def test_a_card_with_random_mismatch_is_refused_until_it_is_switched_off(evaluator, seed):
    card = seed + wrapped(small_card(), instance="delvto={on*agauss(0,0.05,1)}")
    with pytest.raises(NgspiceError, match=r"does not repeat.*sw_stat_mismatch=0"):
        evaluator(".param on=1\n" + card).basis([ON])
    assert isinstance(evaluator(".param on=0\n" + card).basis([ON])[0], CardBasis)


def test_the_librarys_own_settings_do_not_win(evaluator):
    plain = evaluator(small_card()).noise([ON, replace(ON, temperature_k=350)])
    found = evaluator(".temp 125\n.option temp=125 savecurrents\n" + small_card()).noise([ON])
    assert found[0].gate_v == approx(plain[0].gate_v)
    assert plain[1].gate_v != approx(plain[0].gate_v, abs=1e-3)


@pytest.mark.parametrize("polarity", ["n", "p"])
def test_currents_follow_a_plain_sweep(evaluator, polarity):
    card = small_card("nch.1", polarity) + "+ lmin=0.5u lmax=2u wmin=1u wmax=20u\n"
    gates, currents = true_sweep(card, "nch", (10, 1), 0.05, 1.8, polarity=polarity)
    biases = [CardBias(10, 1, 0.05, gate_v=gate) for gate in gates]
    *found, no_bin = evaluator(card).currents([*biases, CardBias(10, 5, 0.05, gate_v=1)])
    assert found == approx(list(currents), rel=1e-3, abs=1e-13)
    assert np.isnan(no_bin)
    assert np.isnan(evaluator(card).currents([CardBias(10, 5, 0.05, gate_v=1)])).all()


def test_bins_in_nested_subcircuits_in_micrometres_match_the_flat_card(evaluator):
    card = small_card("nch.1") + "+ lmin=0.1u lmax=2u wmin=0.1u wmax=20u\n"
    outer = ".subckt top d g s b w=1 l=1\nx1 d g s b fet w={w} l={l}\n.ends\n"
    library = f".lib tt\n.option scale=1u\n{wrapped(card).replace('=1u', '=1')}{outer}.endl\n"
    noise = {"noia": 2e42, "noib": 1e26, "noic": 1e9, "ef": 1.1}
    truth = true_points(card, "nch", BIASES, noise=noise)
    bases = evaluator(library, "top").basis(at_currents(truth))
    assert at_1_khz(bases, noise) == approx(truth.flicker.to_numpy(), rel=5e-3)


def test_more_points_than_one_run_holds_keep_their_order(evaluator):
    gates = np.linspace(1.8, 0.5, 60)
    truth = true_points(small_card(), "nch", [(w, 1, g, 0.05, 0) for g in gates for w in (2, 9)])
    found = evaluator(small_card()).noise(at_currents(truth))
    assert [x.flicker / 1e3 for x in found] == approx(list(truth.flicker), rel=5e-3)
