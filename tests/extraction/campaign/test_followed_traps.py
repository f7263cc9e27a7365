"""Following traps through times that are given, with a known scatter."""

from dataclasses import replace

import numpy as np
import pytest
from compare import approx
from scipy.special import wrightomega

from fetnoise.data import DeviceResult, Estimate, PointResult, TelegraphTrap, flag, flag_code
from fetnoise.extraction import follow_traps

K_OVER_Q, GATES = 8.617333e-5, np.linspace(0.8, 1.2, 9)


def trap(depth=0.3, equal=1.0, time=1e-2, step=0.01, bend=0.0, energies=(0.0, 0.0)):
    """Its step and times at a gate voltage's magnitude and a temperature."""

    def at(gate, kelvin):
        slower = np.exp(np.array(energies) / K_OVER_Q * (1 / kelvin - 1 / 300))
        ratio = -depth * (gate - equal) / (K_OVER_Q * kelvin) + bend * (gate - equal) ** 2
        return step, *(time * slower * np.exp(np.array([0.7, -0.3]) * ratio))

    return at


def follow(traps, gates=GATES, kelvins=(300.0,), seed=0, sign=1, filled=True, charge=20.0, **held):
    rng, points = np.random.default_rng(seed), []

    def measured(value, share=0.04):
        return Estimate(value := value * np.exp(rng.normal(0, share)), share * value)

    def seen(step, capture, emission):
        times = measured(capture), measured(emission)
        named = {"capture_s": times[0], "emission_s": times[1]} if filled else {}
        step = measured(step * 1e-6, 0.01)
        return TelegraphTrap(
            step=step, high_time_s=times[1], low_time_s=times[0], unit="A", **named
        )

    for row, kelvin in enumerate(kelvins):
        for gate in gates:
            own = [each(gate, kelvin) for each in traps]
            inside = [seen(*each) for each in own if min(each[1:]) > 3e-4 and max(each[1:]) < 1]
            q = charge(gate) if callable(charge) else charge
            points.append(
                PointResult(
                    device="M1",
                    device_row=row,
                    point_row=len(points),
                    gate_voltage_v=sign * gate,
                    drain_current_a=sign * 1e-6,
                    temperature_k=kelvin,
                    source_charge=q and Estimate(q, 0.0),
                    inversion_coefficient=Estimate(q * (q + 1), 0.0) if callable(charge) else None,
                    traps=tuple(inside[place] for place in rng.permutation(len(inside))),
                    **{"region": "linear", "drain_voltage_v": sign * 0.05} | held,
                )
            )
    device = DeviceResult(device="M1", polarity="n" if sign > 0 else "p", oxide_thickness_nm=4)
    return follow_traps(points, [replace(device, temperature_k=each) for each in kelvins], {})


def codes(found):
    return {flag_code(each) for each in found.flags}


def pull(estimate, true):
    return (estimate.value - true) / estimate.sigma


@pytest.mark.parametrize("sign", [1, -1])
def test_the_errors_of_the_depth_and_the_equal_times_cover(sign):
    found = [follow([trap(0.2, 0.95)], seed=seed, sign=sign) for seed in range(60)]
    pulls = [
        (pull(one.relative_depth, 0.2), pull(one.gate_voltage_at_equal_times_v, sign * 0.95))
        for (one,) in found
    ]
    assert list(np.sqrt(np.mean(np.square(pulls), axis=0))) == approx([1, 1], rel=0.3)
    assert found[0][0].depth_nm.value == approx(0.8, rel=0.05)
    assert sum(bool(one.flags) for (one,) in found) <= 2


@pytest.mark.parametrize("seed", range(5))
def test_traps_that_cross_and_leave_the_window_keep_their_identity(seed):
    # The first two have one step and cross in time, and the third is seen only at the start.
    traps = [trap(0.15, 1.0), trap(0.4, 1.0, time=1.5e-2), trap(0.6, 0.8, step=0.02)]
    found = sorted(follow(traps, seed=seed), key=lambda each: each.relative_depth.value)
    for each, depth in zip(found, (0.15, 0.4, 0.6), strict=True):
        assert abs(pull(each.relative_depth, depth)) < 3 and each.relative_depth.sigma < 0.015
    assert len(found[2].sightings) < len(found[0].sightings) == len(GATES)
    assert sorted(each.number for each in found) == [1, 2, 3]


def test_twins_are_flagged_as_unsure():
    found = follow([trap(0.2), trap(0.2, time=1.05e-2)])
    assert all("trap_identity_unsure" in codes(each) for each in found)


def test_the_corrected_depth_allows_for_the_surface_potential():
    phi_t = K_OVER_Q * 300

    def charge(gate):
        return float(wrightomega((gate - 0.45) / 1.3 / phi_t + np.log(2)).real / 2)

    def at(gate, _):
        surface = phi_t * np.log(charge(gate) / charge(1.0))
        return 0.01, 1e-2 * np.exp(-(surface + 0.15 * (gate - 1 - surface)) / phi_t), 1e-2

    (found,) = follow([at], charge=charge)
    assert found.relative_depth.value > 0.185
    assert abs(pull(found.relative_depth, 0.15)) < 2
    assert found.corrected_relative_depth.value == approx(0.15, rel=0.06)
    assert "surface_potential_moves" in codes(found)


@pytest.mark.parametrize(
    ("one", "options", "code", "has_depth"),
    [
        (trap(), {"charge": 1.0}, "not_strong_inversion", False),
        (trap(), {"charge": None}, "inversion_unknown", True),
        (trap(), {"region": "saturation"}, "trap_in_saturation", False),
        (trap(), {"region": None}, "trap_region_unknown", True),
        (trap(), {"gates": (1.0, 1.05, 1.05)}, "few_gate_voltages", True),
        (trap(), {"gates": (1.0, 1.0)}, "few_gate_voltages", False),
        (trap(), {"flags": (flag("bias_drifted"),)}, "trap_bias_unsteady", True),
        (trap(bend=15), {}, "trap_slope_curved", True),
        (trap(-0.3), {}, "trap_slope_reversed", False),
        (trap(1.3), {"gates": np.linspace(0.96, 1.04, 5)}, "depth_outside_oxide", False),
        (trap(0.1, equal=1.3), {}, "equal_times_extrapolated", True),
        (trap(0.002), {}, "no_equal_times", True),
    ],
)
def test_a_condition_that_fails_is_named(one, options, code, has_depth):
    (found,) = follow([one], **options)
    assert code in codes(found)
    assert bool(found.relative_depth) == has_depth


def test_an_unknown_filled_level_is_taken_from_the_slope():
    (found,) = follow([trap()], filled=False)
    assert codes(found) == {"filled_level_assumed"}
    assert found.relative_depth.value == approx(0.3, rel=0.05)
    assert found.sightings[0].capture_s.value > 5 * found.sightings[0].emission_s.value


@pytest.mark.parametrize("gates", [GATES[2:7], (1.0,)])
def test_two_traps_get_their_own_activation_energies(gates):
    traps = [trap(energies=(0.3, 0.45)), trap(0.1, step=0.02, energies=(0.5, 0.2))]
    found = follow(traps, gates, kelvins=(280.0, 295.0, 310.0, 325.0))
    assert len(found) == 8 and len({each.number for each in found}) == 2
    for each in found:
        true = (0.3, 0.45) if each.relative_step.value < 0.015 else (0.5, 0.2)
        energies = each.capture_energy_ev, each.emission_energy_ev
        assert max(map(abs, map(pull, energies, true))) < 3
        assert energies[0].sigma < 0.02 and each.times_gate_voltage_v == approx(1.0)


def test_doubtful_activation_energies_are_flagged():
    few, *_ = follow([trap(energies=(0.3, 0.3))], kelvins=(290.0, 310.0))
    assert "few_temperatures" in codes(few)

    def bent(gate, kelvin):
        return trap(time=1e-2 * np.exp(((kelvin - 300) / 40) ** 2))(gate, kelvin)

    assert "not_arrhenius" in codes(follow([bent], kelvins=(280.0, 300.0, 320.0))[0])
