"""Larson's bench: the drain on a load resistor, read by a buffer and an amplifier."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fetnoise.data import Calibration, Flags, GainTable, Point, Spectrum, flag
from fetnoise.instruments import BenchError, Hookup
from ..._measure._bias import IN_COMPLIANCE, LoadedBias, UnreachableError, drift_flags
from ..._measure._gain import gain_seconds, measure_gain
from ..._measure._noise import lowest_frequency, measure_noise, record_conditions, record_samples
from ..._measure._short import Watch, quick_floor, short_record
from ..._measure._tone import measure_admittance, measure_transconductance
from ..._measure._trace import with_wanted_trace
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from .._method import Durations
from ._amplifier import LOOK_S, output_limit_v, settle, settling_seconds
from ._bias import search_seconds
from ._drain import regulation_seconds
from ._settling import READING_S, read_bias
from ._trace import trace_seconds, with_trace_described

_LOAD_MISMATCH = 0.02
_GAIN_MISMATCH = 0.1


def conditions(rig: Rig) -> dict[str, object]:
    return {
        "load": rig.plan.bench.load_resistance_ohm,
        **record_conditions(rig),
        **{f"amplifier {name}": value for name, value in rig.bench.amplifier.settings().items()},
    }


def durations(plan: Plan) -> Durations:
    rate = plan.spectrum.rate_hz
    record, long_record = (record_samples(plan, long) / rate for long in (False, True))
    tone = plan.tone.cycles * plan.tone.samples_per_cycle / rate
    gain = 0.0 if plan.calibration.gain_file else gain_seconds(lowest_frequency(plan), rate)
    waits = 2 * READING_S + 2 * LOOK_S + settling_seconds(plan)
    return Durations(
        calibration=tone + gain + 2 * long_record + 3 * LOOK_S,
        resistor=tone + long_record + 2 * LOOK_S,
        search=search_seconds(plan),
        regulation=regulation_seconds(plan),
        point=2 * tone + record + waits + trace_seconds(plan),
    )


def connect(rig: Rig, hookup: Hookup) -> None:
    rig.connect(hookup)
    # With no bias to set, the load's far end is driven to 0 V rather than left off.
    if hookup.kind in ("open", "resistor"):
        rig.load.move_to(0.0)


def lacking(rig: Rig, calibrations: Sequence[Calibration]) -> str:
    """One calibration serves every bias."""
    return ""


def calibrate(rig: Rig, gain: GainTable | None) -> list[Calibration]:
    connect(rig, Hookup("open"))
    node = measure_admittance(rig)
    if node is None:
        raise BenchError(f"the open input cannot be calibrated: {flag('no_impedance')}")
    floor = _baseline(rig, "open")
    if gain is None:
        _require_settled(rig, "open")
        gain = measure_gain(rig, lowest_frequency(rig.plan), output_limit_v(rig))
    connect(rig, Hookup("short"))
    load = rig.plan.bench.load_resistance_ohm
    flags: Flags = ()
    if abs(node.conductance.value * load - 1) > _LOAD_MISMATCH:
        flags = (flag("open_input", f"{1 / node.conductance.value:.4g} ohm, not {load:.4g}"),)
    nominal, most = rig.bench.amplifier.gain(), float(gain.gain.max())
    if abs(most / nominal - 1) > _GAIN_MISMATCH:
        flags += (flag("gain_differs", f"it peaks at {most:.4g}, not {nominal:.4g}"),)
    calibration = Calibration(
        gain=gain,
        shorted=_baseline(rig, "shorted"),
        floor=floor,
        conductance_s=node.conductance,
        capacitance_f=node.capacitance,
        load_resistance_ohm=load,
        flags=flags,
    )
    return [calibration]


def _require_settled(rig: Rig, state: str) -> None:
    """Every point rests on the calibration, so a flag on it would not be enough."""
    if flags := settle(rig):
        raise BenchError(f"the input cannot be calibrated while {state}: {flags[0]}")


def _baseline(rig: Rig, state: str) -> Spectrum:
    _require_settled(rig, state)
    spectrum = measure_noise(rig, limit_v=output_limit_v(rig)).spectrum
    if spectrum.flags:
        raise BenchError(f"the baseline with the input {state} is unusable: {spectrum.flags[0]}")
    return spectrum


def measure_resistor(rig: Rig, resistance: float) -> Point:
    connect(rig, Hookup("resistor", resistance_ohm=resistance))
    return replace(_measure_node(rig, settle(rig), with_gate=False), resistor_ohm=resistance)


def record(rig: Rig, bias: LoadedBias) -> Point:
    unsettled = settle(rig)
    # The wait can be long, and the bias that counts is the one during the measurement.
    before = read_bias(rig)
    point = _measure_node(rig, unsettled, with_gate=True)
    point = with_wanted_trace(rig, point, output_limit_v(rig))
    after = read_bias(rig)
    if rig.gate.in_compliance() or rig.load.in_compliance():
        raise UnreachableError(IN_COMPLIANCE)
    return replace(
        with_trace_described(rig, point),
        drain_current_a=(before.current_a + after.current_a) / 2,
        gate_voltage_v=bias.gate_v,
        drain_voltage_v=(before.drain_v + after.drain_v) / 2,
        load_voltage_v=bias.load_v,
        flags=bias.flags + point.flags + drift_flags(rig.plan, before.current_a, after.current_a),
    )


def _measure_node(rig: Rig, unsettled: Flags, with_gate: bool) -> Point:
    node = measure_admittance(rig)
    transconductance = measure_transconductance(rig, node) if node and with_gate else None
    flags: Flags = ()
    if node is None:
        flags = (flag("no_impedance"),)
    elif with_gate and transconductance is None:
        flags = (flag("no_gate_tone"),)
    # The tones overload the amplifier. One that has timed out already is not waited for again.
    flags += unsettled or settle(rig)
    point = Point(
        calibration=0,
        conductance_s=node.conductance if node else None,
        capacitance_f=node.capacitance if node else None,
        transconductance_s=transconductance,
        flags=flags,
    )
    return measure_noise(rig, point if with_gate else None, output_limit_v(rig)).completing(point)


def quick_floors(rig: Rig) -> list[Calibration]:
    connect(rig, Hookup("open"))
    # A bench that is being watched may well be faulty, and its records then show that.
    settle(rig)
    return [Calibration(floor=quick_floor(partial(short_record, rig, output_limit_v(rig))))]


def watch(rig: Rig, bias: LoadedBias | None) -> Watch:
    current = bias.current_a if bias else None
    read = partial(short_record, rig, output_limit_v(rig))
    return Watch(read, rig.calibrations[0].floor, current, flags=settle(rig))
