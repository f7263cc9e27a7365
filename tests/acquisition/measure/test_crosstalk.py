"""Tones through the NI driver, on a board whose samples keep a ghost of the channel before."""

from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from compare import approx

from fetnoise.acquisition import device_hookup, parse_plan, rig_for
from fetnoise.acquisition._benches._larson import hold
from fetnoise.acquisition._benches._preamplifier._stimulus import tone_gain
from fetnoise.acquisition._measure._gain import measure_gain
from fetnoise.acquisition._measure._tone import measure_admittance, measure_transconductance
from fetnoise.acquisition._plan._points import CurrentBias
from fetnoise.instruments import Bench, Hookup
from fetnoise.instruments._nidaq._driver import NiDaq
from fetnoise.sim_backend import SimulatorOptions, Wiring
from fetnoise.sim_backend._emulators._nidaq import NiDaqEmulator

WIRED = {"stimulus": "ao2", "drain_input": "ai0", "amplified_input": "ai1", "stimulus_input": "ai2"}
# None leaves the emulator's own level.
LEVELS = pytest.mark.parametrize("crosstalk", [None, 0.01])
SHORT = {"preset": "thesis", "rate_hz": 5e4, "block": 512}


@pytest.fixture
def on_board(plan_text):
    """A rig whose digitiser and stimulus are the emulated board's, and the simulator behind it."""
    with ExitStack() as stack:

        def make(crosstalk, options=None, **changes):
            wiring = Wiring(SimulatorOptions(**options or {}))
            if crosstalk is not None:
                wiring.crosstalk = crosstalk
            emulator = stack.enter_context(closing(NiDaqEmulator(NiDaq.Options(**WIRED), wiring)))
            board = stack.enter_context(
                closing(NiDaq(NiDaq.Options(**WIRED | emulator.overrides())))
            )
            bench = Bench(**{**wiring.simulator.roles(), **board.roles()})
            return rig_for(parse_plan(plan_text(**changes), "plan"), bench), wiring.simulator

        yield make


def assert_gain(table, true):
    error = table.gain / true - 1
    assert np.all(abs(error) < 5 * table.relative_sigma)
    assert np.median(abs(error)) < 0.002


def test_a_scan_has_the_ghost_and_one_channel_alone_has_none(on_board):
    rig, _ = on_board(None)
    rig.connect(Hookup("short"))
    rig.bench.stimulus.play(np.full(2, 5.0))

    def drain(*others):
        rig.bench.digitiser.configure([*others, "drain"], 1e5)
        return np.concatenate(list(rig.bench.digitiser.acquire(50_000)), axis=1)[-1].mean()

    assert drain("stimulus") - drain() == approx(5 * 10 ** (-75 / 20), rel=0.03)


@LEVELS
def test_the_gain_on_larsons_bench(on_board, crosstalk):
    rig, _ = on_board(crosstalk, {"effects": {"gain_variation": False}}, spectrum=SHORT)
    rig.connect(Hookup("open"))
    assert_gain(measure_gain(rig, lowest=2.0), 1000)


# On the first range the stimulus is the small signal, and on the second the output is.
@LEVELS
@pytest.mark.parametrize("amperes_per_volt", [1e-8, 1e-3])
def test_the_gain_of_a_preamplifier(on_board, crosstalk, amperes_per_volt):
    options = {"front_end": "preamplifier", "preamplifier": {"anti_alias_filter": False}}
    rig, _ = on_board(crosstalk, options, bench={"kind": "preamplifier"}, spectrum=SHORT)
    (chosen,) = (
        r for r in rig.bench.preamplifier.ranges() if r.amperes_per_volt == amperes_per_volt
    )
    table = tone_gain(rig, chosen)
    s = 1j * table.frequency / (0.92 * chosen.bandwidth_hz)
    assert_gain(table, 1.03 / amperes_per_volt / abs((1 + s) * (1 + s / 8)))


@LEVELS
def test_the_admittance_of_a_drain_far_below_the_load(on_board, crosstalk):
    rig, _ = on_board(crosstalk, tone={"cycles": 10_000})
    rig.connect(Hookup("resistor", resistance_ohm=1e4))
    found = measure_admittance(rig).conductance
    assert found.value == approx(101e-6, abs=4 * found.sigma)
    assert found.relative_sigma < 0.002


@LEVELS
def test_the_transconductance(on_board, crosstalk):
    rig, simulator = on_board(crosstalk, tone={"cycles": 10_000})
    device = rig.plan.devices[0]
    bias = hold(rig, device, CurrentBias(current_a=4e-6, drain_v=5.0))
    found = measure_transconductance(rig, measure_admittance(rig))
    transistor = simulator.transistor(device_hookup("noise", device))
    true = transistor.truth_at_gate(bias.gate_v, bias.drain_v).transconductance_s
    assert found.value == approx(true, abs=4 * found.sigma)
    assert found.relative_sigma < 0.002


def free_running(rig):
    """A stimulus with only the released methods, which starts each record anywhere in its cycle."""
    real, acquire, rng = rig.bench.stimulus, rig.bench.digitiser.acquire, np.random.default_rng(0)
    cycles = []

    def acquire_anywhere(samples):
        real.play(np.roll(cycles[-1], rng.integers(len(cycles[-1]))))
        return acquire(samples)

    rig.bench.digitiser.acquire = acquire_anywhere
    return SimpleNamespace(play=cycles.append, stop=real.stop)


def test_a_free_running_stimulus_gives_the_gain_and_the_phase(on_board):
    rig, _ = on_board(None, {"effects": {"gain_variation": False}}, tone={"cycles": 10_000})
    rig.bench.stimulus = free_running(rig)
    rig.connect(Hookup("open"))
    node = measure_admittance(rig)
    assert node.conductance.value == approx(1e-6, rel=0.002)
    assert node.capacitance.value == approx(20e-12, rel=0.002)
    assert_gain(measure_gain(rig, lowest=1e4), 1000)
