"""The preamplifier's bench: two source-measure units, and a current preamplifier on the source."""

import math
from collections.abc import Collection
from dataclasses import replace

from fetnoise.data import Flags, InputError, Point
from fetnoise.instruments import Hookup, PreamplifierRange
from ..._measure._bias import IN_COMPLIANCE, drift_flags
from ..._measure._capture import Capture
from ..._measure._gain import gain_seconds
from ..._measure._noise import lowest_frequency
from ..._plan._schema import DevicePlan, DirectBias, Plan
from ..._rig._rig import Rig, device_hookup
from .._method import Durations
from ._bias import (
    Slopes,
    UnreachableError,
    at_current,
    at_terminals,
    measure_slopes,
    read_current,
    restore_current,
    search_seconds,
    set_bias,
    slopes_seconds,
)
from ._calibration import calibrate as calibrate
from ._ranges import Setting, added_noise, capacity, connect, loading, overloaded, park, settings
from ._readout import on_analyser, read_spectrum, record_seconds

# How many are calibrated is known only once the preamplifier has been asked.
_TYPICAL_RANGES = 3
# The share of the noise current that the drain's filter may hold back.
_FILTER_LOADING = 0.005
_NO_RANGE = (
    "no_range: every calibrated range overloads, is too slow, or loads the source too much; look "
    "for hum, lower bench.preamplifier.bandwidth_hz, or calibrate anew with more averages"
)


def required_roles(plan: Plan, offered: Collection[str]) -> set[str]:
    if not on_analyser(plan) and "analyser" in offered and "digitiser" not in offered:
        raise InputError('there is no digitiser: set bench.preamplifier.readout = "analyser"')
    for_bias = {"gate_smu", "drain_smu"} if plan.devices else set()
    return {"preamplifier", plan.bench.preamplifier.readout} | for_bias


def conditions(rig: Rig) -> dict[str, object]:
    plan = rig.plan
    own = {
        f"preamplifier {name}": value for name, value in rig.bench.preamplifier.settings().items()
    }
    if on_analyser(plan):
        return own | {"spans": sorted(plan.bench.preamplifier.spans_hz)}
    rate = Capture(rig.bench.digitiser, ["amplified"], plan.spectrum.rate_hz).rate
    return own | {"rate": rate} | plan.spectrum.model_dump(include={"preset", "block", "window"})


def durations(plan: Plan) -> Durations:
    record, rate = record_seconds(plan), plan.spectrum.rate_hz
    long_record = record * plan.calibration.times_longer
    gain = long_record if on_analyser(plan) else gain_seconds(lowest_frequency(plan), rate)
    measured = _TYPICAL_RANGES * (long_record + gain)
    return Durations(
        calibration=long_record if plan.calibration.gain_file else measured,
        resistor=long_record,
        search=search_seconds(plan),
        point=slopes_seconds(plan) + record,
    )


def measure_resistor(rig: Rig, resistance: float) -> Point:
    connect(rig, Hookup("resistor", resistance_ohm=resistance))
    conductance = 1 / resistance
    tries = (_listen(rig, each, conductance, None) for each in settings(rig, 0.0, conductance))
    point = next(filter(None, tries), Point(flags=(_NO_RANGE,)))
    park(rig)
    return replace(point, resistor_ohm=resistance)


def measure_point(rig: Rig, device: DevicePlan, wanted: float | DirectBias) -> Point:
    parked = connect(rig, device_hookup("noise", device))
    try:
        point = _measure_biased(rig, wanted, device.sign, parked)
    except UnreachableError as reason:
        rig.power_down()
        point = Point(flags=(f"bias_unreachable: {reason}",))
    park(rig)
    target = None if isinstance(wanted, DirectBias) else device.sign * wanted
    return replace(point, target_current_a=target)


def _measure_biased(
    rig: Rig, wanted: float | DirectBias, sign: int, parked: PreamplifierRange
) -> Point:
    bias = set_bias(rig, wanted, sign, parked.input_ohms)
    if abs(bias.current_a) > capacity(parked):
        raise UnreachableError(f"{bias.current_a:.3g} A is more than the preamplifier takes")
    slopes, gate = measure_slopes(rig, bias, parked.input_ohms), rig.gate_smu.volts
    point, before, ohms = Point(flags=(_NO_RANGE,)), bias.current_a, parked.input_ohms
    for setting in settings(rig, bias.current_a, slopes.source):
        before, ohms = restore_current(rig, bias, slopes, gate), setting.chosen.input_ohms
        if heard := _listen(rig, setting, slopes.source, slopes):
            point = replace(heard, flags=heard.flags + _filter_flags(rig.plan, heard, slopes.drain))
            break
    after = read_current(rig).value if point.spectrum else before
    if rig.gate_smu.in_compliance():
        raise UnreachableError(IN_COMPLIANCE)
    final = at_terminals(rig, (before + after) / 2, ohms)
    return replace(
        point,
        drain_current_a=final.current_a,
        gate_voltage_v=final.gate_v,
        drain_voltage_v=final.drain_v,
        load_voltage_v=final.load_v,
        transconductance_s=at_current(slopes, bias.current_a, final.current_a, ohms),
        flags=bias.flags + slopes.flags + point.flags + drift_flags(rig.plan, before, after),
    )


def _listen(rig: Rig, setting: Setting, conductance: float, device: Slopes | None) -> Point | None:
    """None if this setting overloads. Without a device it is the self-test."""
    point = Point(
        calibration=setting.row,
        transconductance_s=device.gate if device else None,
        loading=loading(setting.chosen, conductance),
        added_noise=added_noise(rig.plan, setting.chosen, conductance, setting.offset_a),
        offset_current_a=setting.offset_a,
    )
    record = read_spectrum(rig, setting.chosen.limit_v, point if device else None)
    return None if overloaded(record.spectrum, setting) else record.completing(point)


def _filter_flags(plan: Plan, point: Point, drain_conductance: float) -> Flags:
    """The filter's impedance is in series with the channel, most of all at the lowest bins."""
    assert point.spectrum is not None
    lowest = point.spectrum.frequency[2]
    impedance = plan.bench.series_ohm / (1 + 2j * math.pi * lowest * plan.bench.filter_time_s)
    lost = 1 - abs(1 + drain_conductance * impedance) ** -2
    if lost <= _FILTER_LOADING:
        return ()
    return (
        f"drain_filter: the drain's filter holds back {lost:.1%} of the noise at {lowest:.3g} Hz; "
        "give it a larger capacitor, or bias the device in saturation",
    )
