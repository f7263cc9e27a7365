"""Holding a bias behind the default 10 kΩ filters, against the simulated circuit's own voltages."""

from dataclasses import replace

import numpy as np
import pytest
from compare import approx

from fetnoise.acquisition import device_hookup, parse_plan, plan_steps, rig_for, take_step
from fetnoise.data import Calibration, Estimate, GainTable, Point, Spectrum, flag_code
from fetnoise.extraction._correction._correct import correct
from fetnoise.instruments import Bench
from fetnoise.sim_backend import Simulator, SimulatorOptions

# The channel goes from megohms to about 200 Ω.
GATES = [0.6, 0.9, 1.6, 3.0]
SWEEP = {"drain_voltage_v": 0.05}


@pytest.fixture
def measured(plan_text):
    """Runs a plan. Gives its points, the true V_GS and V_DS at each record, and at each wait."""

    def run(bias, polarity="n", width=48, **changes):
        device = {"name": "d", "polarity": polarity, "width_um": width, "length_um": 2}
        changes = {"spectrum": {"blocks": 20}, "calibration": {"times_longer": 1}} | changes
        bias = {"currents_a": None, "drain_voltage_v": 0.05} | bias
        text = plan_text(bench={"kind": "preamplifier"}, bias=bias, devices=[device], **changes)
        plan = parse_plan(text, "plan")
        simulator = Simulator(SimulatorOptions(front_end="preamplifier"))
        rig, circuit = rig_for(plan, Bench(**simulator.roles())), simulator._circuit
        clock, digitiser = rig.bench.clock, rig.bench.digitiser
        sleep, acquire, recorded, waited = clock.sleep, digitiser.acquire, [], []

        def true_voltages():
            ohms, nodes = simulator.preamplifier._input_ohms, simulator.filter_voltages()
            current = circuit.source_current(clock.now(), ohms)
            return nodes["gate"] - current * ohms, nodes["load"] - current * (1e4 + ohms)

        def watched_sleep(seconds):
            for _ in range(3 if seconds > 0.05 and circuit.hookup.kind == "noise" else 0):
                sleep(seconds / 10)
                seconds *= 0.9
                waited.append(true_voltages())
            sleep(seconds)

        clock.sleep = watched_sleep
        digitiser.acquire = lambda samples: recorded.append(true_voltages()) or acquire(samples)
        found = [
            (each, *(recorded or [(0, 0)])[-1])
            for step in plan_steps(plan)
            for each in take_step(rig, step)
            if isinstance(each, Point)
        ]
        return (
            found,
            np.array(waited),
            simulator.transistor(device_hookup("noise", plan.devices[0])),
        )

    return run


@pytest.mark.parametrize(("polarity", "sweep"), [("n", SWEEP), ("p", SWEEP), ("n", None)])
def test_the_device_has_its_gate_and_drain_voltage(measured, polarity, sweep):
    found, waited, _ = measured({"gate_voltages_v": GATES}, polarity, sweep=sweep)
    sign = 1 if polarity == "n" else -1
    for wanted, (point, gate, drain) in zip(GATES, found, strict=True):
        assert point.spectrum
        assert sign * gate == approx(wanted, abs=1e-3)
        assert sign * drain == approx(0.05, rel=0.02)
        assert point.drain_voltage_v == approx(drain, rel=0.015)
    assert abs(waited[:, 1]).max() < 0.06


def test_the_drain_does_not_overshoot_when_the_gate_falls(measured):
    bias = {"gate_voltages_v": [0.6, 3.0], "drain_voltage_v": [0.05, 0.06]}
    found, waited, _ = measured(bias, sweep=SWEEP)
    assert [round(gate, 1) for _, gate, _ in found] == [0.6, 3.0, 3.0, 0.6]
    assert found[2][0].load_voltage_v > 2
    assert waited[:, 1].max() < 0.075


@pytest.mark.parametrize("sweep", [SWEEP, None])
def test_a_current_is_held_at_its_drain_voltage(measured, sweep):
    currents = [1e-6, 2e-5, 1.5e-4]
    found, *_ = measured({"currents_a": currents}, sweep=sweep)
    for wanted, (point, _, drain) in zip(currents, found, strict=True):
        assert point.drain_current_a == approx(wanted, rel=0.006)
        assert drain == approx(0.05, rel=0.02)


@pytest.mark.parametrize("sweep", [SWEEP, None])
def test_a_supply_beyond_the_limit_is_flagged_with_the_remedy(measured, sweep):
    found, *_ = measured({"gate_voltages_v": [0.9, 3.0]}, sweep=sweep, limits={"drain_v": 1.0})
    (near, *_), (far, *_) = found
    assert near.spectrum
    assert flag_code(far.flags[0]) == "bias_unreachable"
    assert "smaller filter resistor" in far.flags[0]


def test_without_a_sweep_hidden_gate_steps_give_no_transconductance(measured):
    ((point, *_),), *_ = measured({"gate_voltages_v": [3.5]}, width=100)
    assert point.transconductance_s is None
    assert "gate_steps_filtered" in map(flag_code, point.flags)


def test_the_filters_loading_is_the_channels_conductance(measured):
    found, _, device = measured({"gate_voltages_v": GATES[1:]}, sweep=SWEEP)
    for point, gate, drain in found:
        low, high = device.drain_current(gate, drain + np.array([-1e-4, 1e-4]))
        loading = point.filter_loading
        assert abs(loading.value - 1e4 * (high - low) / 2e-4) < 3 * loading.sigma
        assert loading.relative_sigma < 0.04


def test_the_correction_undoes_what_ngspice_finds_the_filter_to_do(ngspice, tmp_path):
    """The channel is a resistor of 500 Ω, so that its own noise is 4kT/R."""
    ngspice(
        "filter\nvs s 0 dc 0 ac 1\nrf s d 10k\ncf d 0 5u\nrch d i 500\nrin i m 100 noisy=0\n"
        "vm m 0 0\nh1 o 0 vm 1\n.control\nnoise v(o) vs dec 5 0.1 1k\nsetplot noise1\n"
        "wrdata noise.txt onoise_spectrum\n.endc\n.end\n"
    )
    frequency, root = np.loadtxt(tmp_path / "noise.txt", unpack=True)
    four_kt = 4 * 1.380649e-23 * 300.15
    point = Point(
        spectrum=Spectrum(frequency, root**2),
        loading=Estimate(100 / 500, 0.0),
        filter_loading=Estimate(1e4 / 500, 0.2),
        filter_time_s=0.05,
        filter_noise=four_kt * 1e4 / 500**2,
    )
    calibration = Calibration(gain=GainTable(np.ones(1), np.ones(1), None, "V/A"))
    corrected = correct(point, calibration)
    assert list(corrected.density) == approx([four_kt / 500] * len(frequency), rel=1e-3)
    moved = replace(
        point, filter_loading=Estimate(20.2, 0.2), filter_noise=point.filter_noise * 1.01**2
    )
    shift = [each for name, each in corrected.shifts if name == "impedance"][1]
    assert (correct(moved, calibration).density - corrected.density)[0] == approx(
        shift[0], rel=0.05
    )
