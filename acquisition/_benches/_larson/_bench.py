"""Larson's bench: the drain on a load resistor, read by a buffer and an amplifier."""

from collections.abc import Collection
from dataclasses import replace

from fetnoise.data import Calibration, Flags, GainTable, Point, Spectrum
from fetnoise.instruments import BenchError, Hookup
from ..._measure._bias import (
    IN_COMPLIANCE,
    READING_S,
    LoadedBias,
    apply_bias,
    drift_flags,
    find_bias,
    read_bias,
    search_seconds,
)
from ..._measure._capture import Capture
from ..._measure._gain import gain_seconds, measure_gain
from ..._measure._noise import lowest_frequency, measure_noise, record_samples
from ..._measure._tone import measure_admittance, measure_transconductance
from ..._plan._schema import DevicePlan, DirectBias, Plan
from ..._rig._rig import Rig, device_hookup
from .._method import Durations

_LOAD_MISMATCH = 0.02
_GAIN_MISMATCH = 0.1
_NO_TONE = "the tone clipped or was lost in the noise; check the stimulus, its switch and [tone]"


def required_roles(plan: Plan, offered: Collection[str]) -> set[str]:
    return {"gate", "load", "digitiser", "stimulus", "switches", "amplifier"}


def conditions(rig: Rig) -> dict[str, object]:
    plan = rig.plan
    return {
        "load": plan.bench.load_resistance_ohm,
        "rate": Capture(rig.bench.digitiser, ["amplified"], plan.spectrum.rate_hz).rate,
        "preset": plan.spectrum.preset,
        "block": plan.spectrum.block,
        "window": plan.spectrum.window,
        **{f"amplifier {name}": value for name, value in rig.bench.amplifier.settings().items()},
    }


def durations(plan: Plan) -> Durations:
    rate = plan.spectrum.rate_hz
    record, long_record = (record_samples(plan, long) / rate for long in (False, True))
    tone = plan.tone.cycles * plan.tone.samples_per_cycle / rate
    gain = 0.0 if plan.calibration.gain_file else gain_seconds(lowest_frequency(plan), rate)
    return Durations(
        calibration=tone + gain + 2 * long_record,
        resistor=tone + long_record,
        search=search_seconds(plan),
        point=2 * tone + record + READING_S,
    )


def calibrate(rig: Rig, gain: GainTable | None) -> list[Calibration]:
    rig.connect(Hookup("open"))
    rig.load.move_to(0.0)
    node = measure_admittance(rig)
    if node is None:
        raise BenchError(f"the open input's impedance could not be measured: {_NO_TONE}")
    floor = _baseline(rig, "open")
    gain = gain or measure_gain(rig, lowest_frequency(rig.plan))
    rig.connect(Hookup("short"))
    load = rig.plan.bench.load_resistance_ohm
    flags: Flags = ()
    if abs(node.conductance.value * load - 1) > _LOAD_MISMATCH:
        flags = (
            f"open_input: the open input reads {1 / node.conductance.value:.4g} ohm, not the "
            f"load's {load:.4g}; look for a leak, a device left connected, or channel skew",
        )
    nominal, most = rig.bench.amplifier.gain(), float(gain.gain.max())
    if abs(most / nominal - 1) > _GAIN_MISMATCH:
        flags += (
            f"gain_differs: the gain table peaks at {most:.4g}, and the amplifier is said to have "
            f"{nominal:.4g}; the table is used, so check the amplifier's panel and its cable",
        )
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


def _baseline(rig: Rig, state: str) -> Spectrum:
    spectrum = measure_noise(rig).spectrum
    if spectrum.flags:
        raise BenchError(f"the baseline with the input {state} is unusable: {spectrum.flags[0]}")
    return spectrum


def measure_resistor(rig: Rig, resistance: float) -> Point:
    rig.connect(Hookup("resistor", resistance_ohm=resistance))
    rig.load.move_to(0.0)
    return replace(_measure_node(rig, with_gate=False), resistor_ohm=resistance)


def measure_point(rig: Rig, device: DevicePlan, wanted: float | DirectBias) -> Point:
    rig.connect(device_hookup("noise", device))
    target = None if isinstance(wanted, DirectBias) else device.sign * wanted
    before = set_bias(rig, wanted, device.sign)
    if isinstance(before, str):
        return Point(target_current_a=target, flags=(f"bias_unreachable: {before}",))
    point = _measure_node(rig, with_gate=True)
    after = read_bias(rig)
    if rig.gate.in_compliance() or rig.load.in_compliance():
        return Point(target_current_a=target, flags=(f"bias_unreachable: {IN_COMPLIANCE}",))
    current = (before.current_a + after.current_a) / 2
    flags = before.flags + point.flags + drift_flags(rig.plan, before.current_a, after.current_a)
    return replace(
        point,
        target_current_a=target,
        drain_current_a=current,
        gate_voltage_v=before.gate_v,
        drain_voltage_v=(before.drain_v + after.drain_v) / 2,
        load_voltage_v=before.load_v,
        flags=flags,
    )


def set_bias(rig: Rig, wanted: float | DirectBias, sign: int) -> LoadedBias | str:
    if not isinstance(wanted, DirectBias):
        return find_bias(rig, wanted, sign)
    bench = rig.plan.bench
    if wanted.load_v > bench.load.reach_v or abs(wanted.gate_v) > bench.gate.reach_v:
        return "its voltages are beyond what the outputs reach; see bench.gate and bench.load"
    return apply_bias(rig, sign * wanted.gate_v, sign * wanted.load_v)


def _measure_node(rig: Rig, with_gate: bool) -> Point:
    node = measure_admittance(rig)
    transconductance = measure_transconductance(rig, node) if node and with_gate else None
    flags: Flags = ()
    if node is None:
        flags = (f"no_impedance: {_NO_TONE}",)
    elif with_gate and transconductance is None:
        flags = (f"no_gate_tone: {_NO_TONE}",)
    point = Point(
        calibration=0,
        conductance_s=node.conductance if node else None,
        capacitance_f=node.capacitance if node else None,
        transconductance_s=transconductance,
        flags=flags,
    )
    return measure_noise(rig, point if with_gate else None).completing(point)
