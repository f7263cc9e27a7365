"""Traces that a plan keeps, against the simulator's traps."""

from functools import cache

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise import InputError, Workbench
from fetnoise.acquisition import parse_plan
from fetnoise.acquisition._benches._larson._trace import _high_pass_hz
from fetnoise.data import Store, has_flag
from fetnoise.sim_backend import Transistor, _digitiser, _front_end

# It is empty at the lowest gate voltage of these tests, and mostly filled at 1.7 V.
TRAP = {"relative_depth": 0.1, "equal_at_v": 1.5, "time_s": 2e-3, "step": 0.01}
OWN = {"rate_hz": 20e3, "seconds": 1.5}
SLOW_RANGES = {"preamplifier": {"bandwidth_hz": 1e3}}


@pytest.fixture(scope="module")
def calibration(plan_text, tmp_path_factory):
    """A store with a bench's calibration for any gate voltage, which is measured once."""

    @cache
    def of(kind):
        path = tmp_path_factory.mktemp(kind) / "plan.toml"
        bench = {"kind": kind} | (SLOW_RANGES if kind == "preamplifier" else {})
        path.write_text(plan_text(bench=bench, calibration={"times_longer": 1}), encoding="utf-8")
        with Workbench(path, path.with_suffix(".h5")) as opened:
            opened.calibrate()
        return str(path.with_suffix(".h5"))

    return of


@pytest.fixture
def plan(plan_file, calibration):
    """A small device whose gate is stepped at 50 mV."""

    def write(kind="preamplifier", polarity="n", gates=(1.7,), trap=TRAP, sim=None, **changes):
        return plan_file(
            bench={"kind": kind} | changes.pop("bench", {}),
            bias={"currents_a": None, "gate_voltages_v": list(gates), "drain_voltage_v": 0.05},
            devices=[{"name": "d", "polarity": polarity, "width_um": 1, "length_um": 4}],
            sim={polarity: {"oxide_traps": [trap]}} | (sim or {}),
            calibration={"reuse": calibration(kind)},
            **changes,
        )

    return write


def points_of(path):
    with Store(fetnoise.run(path, path.with_suffix(".h5"), overwrite=True).store) as store:
        return list(store.each_point(traces=True))


def assert_shows_the_trap(point, polarity="n"):
    device = Transistor(polarity, 1, 4, oxide_traps=[TRAP])
    (true,) = device.truth_at_gate(point.gate_voltage_v, point.drain_voltage_v).oxide_traps
    rising = point.trace.current_sign * point.trace.samples
    filled = rising < np.mean(np.percentile(rising, [2, 98]))
    assert true.occupancy > 0.65
    assert filled.mean() == approx(true.occupancy, abs=0.08)
    return np.count_nonzero(np.diff(filled)) * point.trace.rate / len(filled), true


@pytest.mark.parametrize(("polarity", "inverting"), [("n", True), ("p", True), ("n", False)])
def test_a_trace_of_its_own_has_its_rate_length_and_sign(plan, polarity, inverting):
    path = plan(polarity=polarity, trace=OWN, sim={"preamplifier": {"inverting": inverting}})
    (point,) = points_of(path)
    trace = point.trace
    assert trace.rate == approx(1e6 / 3 / 16)
    assert len(trace.samples) / trace.rate == approx(1.5, rel=1e-3)
    assert trace.high_pass_hz == 0
    switches_per_s, true = assert_shows_the_trap(point, polarity)
    assert switches_per_s == approx(true.switches_per_s, rel=0.2)
    assert fetnoise.dry_run(path).trace_bytes == trace.samples.nbytes


def test_the_sign_is_right_where_the_offset_cancels_more_than_the_current(plan):
    (point,) = points_of(plan(gates=[1.72], trace=OWN, bench=SLOW_RANGES))
    assert point.offset_current_a > point.drain_current_a
    assert_shows_the_trap(point)


@pytest.mark.parametrize(("polarity", "sense"), [("n", 1), ("p", 1), ("n", -1)])
def test_on_larsons_bench_a_tone_finds_the_sign(plan, monkeypatch, polarity, sense):
    transfer = _front_end.VoltageAmplifier.transfer

    def inverted(self, channel, frequency):
        return transfer(self, channel, frequency) * (sense if channel == "amplified" else 1)

    monkeypatch.setattr(_front_end.VoltageAmplifier, "transfer", inverted)
    (point,) = points_of(plan("larson", polarity, trace=OWN))
    assert point.trace.high_pass_hz is None
    assert_shows_the_trap(point, polarity)


@pytest.mark.parametrize(
    ("amplifier", "hertz"),
    [
        ({"driver": "simulator", "coupling_time_s": 0.5}, 1 / np.pi),
        ({"driver": "sr560", "port": "x", "gain": 1000}, 0.03),
        ({"driver": "sr560", "port": "x", "gain": 1000, "high_pass_hz": 1}, 1.03),
        ({"driver": "sr560", "port": "x", "gain": 1000, "coupling": "dc"}, 0),
    ],
)
def test_the_couplings_corner_is_the_plans(plan_text, amplifier, hertz):
    assert _high_pass_hz(parse_plan(plan_text(sim=amplifier), "plan")) == approx(hertz, rel=0.01)


@pytest.mark.parametrize("own", [OWN, {}])
def test_only_a_point_with_a_bump_keeps_a_trace_or_spends_time_on_one(plan, own):
    gates, trace = [0.8, 1.7], own | {"only_with_bump": True}
    trap = TRAP | {"relative_depth": 0.6, "equal_at_v": 1.7}
    bare, expected = points_of(path := plan(gates=gates, trap=trap)), fetnoise.dry_run(path)
    without, with_bump = points_of(path := plan(gates=gates, trap=trap, trace=trace))
    assert without.trace is None
    assert without.elapsed_s == bare[0].elapsed_s
    seconds, most = own.get("seconds", 0), fetnoise.dry_run(path)
    assert with_bump.elapsed_s - bare[1].elapsed_s == approx(seconds, abs=0.7)
    assert most.seconds - expected.seconds == approx(2 * seconds, abs=0.01)
    assert most.trace_bytes == 2 * with_bump.trace.samples.nbytes
    assert most.upper_bound


def test_a_slow_trace_has_the_spectrums_white_level_and_no_aliases(plan):
    sim = {"n": {"nf_v2um2": 0}, "effects": {"spurs": False}}
    (point,) = points_of(plan("larson", gates=[3.0], sim=sim, trace={"rate_hz": 2e3, "seconds": 4}))
    frequency, density = point.spectrum.frequency, point.spectrum.density
    level = density[(frequency > 100) & (frequency < 1e3)].mean()
    found = np.var(np.diff(point.trace.samples)) / point.trace.rate
    assert found == approx(level, rel=0.15)


def test_a_trace_that_clips_is_dropped_and_its_spectrum_stays(plan, monkeypatch):
    acquire = _digitiser.SimulatedConverter.acquire

    def overloading(self, samples):
        yield from (block + 20 * (samples == 500_000) for block in acquire(self, samples))

    monkeypatch.setattr(_digitiser.SimulatedConverter, "acquire", overloading)
    (point,) = points_of(plan(trace={"seconds": 1.5}))
    assert point.trace is None
    assert has_flag(point.flags, "trace_clipped")
    assert not point.spectrum.flags


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"trace": {"rate_hz": 1e6}}, "raise spectrum.rate_hz"),
        ({"trace": {"seconds": 100}}, "lower trace.seconds"),
        ({"trace": {"rate_hz": 10}}, "raise trace.seconds"),
        ({"trace": OWN, "spectrum": {"keep_traces": True}}, "remove spectrum.keep_traces"),
        ({"trace": {}, "bench": {"preamplifier": {"readout": "analyser"}}}, "gives no trace"),
    ],
)
def test_what_cannot_be_had_is_refused(plan, changes, remedy):
    with pytest.raises(InputError, match=remedy):
        fetnoise.dry_run(plan(**changes))


def test_the_notebook_keeps_a_trace_as_the_plan_does(plan, tmp_path):
    quiet = TRAP | {"relative_depth": 0.6, "equal_at_v": 3}
    path = plan(trap=quiet, trace=OWN | {"only_with_bump": True})
    with Workbench(path, tmp_path / "notebook.h5") as bench:
        bench.calibrate()
        bench.set_bias(gate_voltage_v=1.7)
        assert bench.spectrum().trace is None
        planned, asked = bench.trace().trace, bench.trace(0.5, rate_hz=1e6 / 300).trace
        with pytest.raises(InputError, match="ask for no more"):
            bench.trace(rate_hz=1e7)
    assert (len(planned.samples), len(asked.samples)) == (31_250, 1667)
    assert asked.current_sign == -1
