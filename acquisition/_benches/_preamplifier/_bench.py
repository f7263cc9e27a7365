"""The preamplifier's bench: two source-measure units, and a current preamplifier on the source."""

import math
from dataclasses import replace

from fetnoise.data import Estimate, Flags, Point, flag
from fetnoise.instruments import Hookup
from fetnoise.physics import resistor_current_noise
from ..._measure._bias import IN_COMPLIANCE, LoadedBias, UnreachableError, drain_flags, drift_flags
from ..._measure._noise import record_conditions
from ..._measure._trace import with_wanted_trace
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._bias import HeldBias
from ._listening import Listening, restore, start_return
from ._moves import Within, at_terminals, move, read_current, readings_for, wait_until
from ._ranges import (
    Setting,
    added_noise,
    capacity,
    connect,
    loading,
    overloaded,
    park,
    settings,
    widest,
)
from ._readout import on_analyser, read_spectrum
from ._slopes import Slopes, at_current, measure_slopes
from ._trace import with_trace_described

# The drain's filter is flagged where it holds back more than this share of the noise, since the
# correction for it then rests on its stated time constant.
_FILTER_LOADING = 0.5
_RETURNED = 1e-4
# Time constants after which the current is near enough to the bias to try an offset.
_HEAD_START = 2


def conditions(rig: Rig) -> dict[str, object]:
    plan = rig.plan
    own = {
        f"preamplifier {name}": value for name, value in rig.bench.preamplifier.settings().items()
    }
    if on_analyser(plan):
        return own | {"spans": sorted(plan.bench.preamplifier.spans_hz)}
    return own | record_conditions(rig)


def measure_resistor(rig: Rig, resistance: float) -> Point:
    connect(rig, Hookup("resistor", resistance_ohm=resistance))
    conductance = 1 / resistance
    tries = (_listen(rig, each, conductance, None) for each in settings(rig, 0.0, conductance))
    point = next(filter(None, tries), Point(flags=(flag("no_range"),)))
    park(rig)
    return replace(point, resistor_ohm=resistance)


def record(rig: Rig, bias: LoadedBias) -> Point:
    """It starts and ends with the preamplifier parked, as `hold` leaves it."""
    parked = widest(rig)
    if abs(bias.current_a) > capacity(parked):
        raise UnreachableError(
            f"{bias.current_a:.3g} A is more than the preamplifier's least sensitive range takes; "
            "ask for less, or allow it a less sensitive range"
        )
    assert isinstance(bias, HeldBias)
    # An earlier record at this bias has left the supplies raised for its range.
    move(rig, bias.gate_supply_v, bias.load_v, Within.share(_RETURNED, bias.current_a))
    slopes = measure_slopes(rig, bias, parked.input_ohms, bias.per_v)
    # The filters settle from the last step while the range is chosen.
    ready = start_return(rig, bias, slopes)
    rig.bench.clock.sleep(_HEAD_START * rig.plan.bench.filter_time_s)
    point = Point(flags=(flag("no_range"),))
    held = Listening(bias.current_a, Estimate(parked.input_ohms, 0.0), 0.0)
    # Only a regulated drain in the linear region is none the worse for a heavy loading.
    quiet_first = bias.wanted_drain_v is not None and 2 * slopes.drain.value > slopes.source
    for setting in settings(rig, bias.current_a, slopes.source, quiet_first):
        wait_until(rig, ready)
        held = restore(rig, bias, slopes, setting.chosen)
        known = _device_point(rig.plan, slopes, held)
        if heard := _listen(rig, setting, slopes.source, known):
            point = replace(heard, flags=heard.flags + _filter_flags(heard))
            point = with_wanted_trace(rig, point, setting.chosen.limit_v)
            break
    before, count = held.current_a, readings_for(bias.load_v, bias.drain_v)
    after = read_current(rig, count).value if point.spectrum else before
    if rig.gate_smu.in_compliance():
        raise UnreachableError(IN_COMPLIANCE)
    final = (
        at_terminals(rig, (before + after) / 2, held.input_ohms.value) if point.spectrum else bias
    )
    park(rig)
    point = with_trace_described(rig, point, final.current_a)
    wait_until(rig, ready)
    flags = drift_flags(rig.plan, before, after) + drain_flags(final, bias.wanted_drain_v)
    return replace(
        point,
        drain_current_a=final.current_a,
        gate_voltage_v=final.gate_v,
        drain_voltage_v=final.drain_v,
        load_voltage_v=final.load_v,
        transconductance_s=at_current(slopes, bias.current_a, final.current_a, held.lost),
        flags=bias.flags + slopes.flags + point.flags + flags,
    )


def _device_point(plan: Plan, slopes: Slopes, held: Listening) -> Point:
    """All that the correction needs of the device's surroundings."""
    ohms, drain, source = plan.bench.preamplifier.drain_filter_ohm, slopes.drain, slopes.source
    at_input = held.input_ohms
    return Point(
        transconductance_s=slopes.gate,
        loading=Estimate(source * at_input.value, source * at_input.sigma, "1"),
        filter_loading=Estimate(drain.value * ohms, drain.sigma * ohms, "1"),
        filter_time_s=plan.bench.filter_time_s,
        filter_noise=float(resistor_current_noise(ohms, plan.temperature_k))
        * (drain.value * ohms) ** 2,
    )


def _listen(rig: Rig, setting: Setting, conductance: float, device: Point | None) -> Point | None:
    """None if this setting overloads. Without a device it is the self-test."""
    point = replace(
        device or Point(loading=loading(setting.chosen, conductance)),
        calibration=setting.row,
        added_noise=added_noise(rig.plan, setting.chosen, conductance, setting.offset_a),
        offset_current_a=setting.offset_a,
    )
    heard = read_spectrum(rig, setting.chosen.limit_v, point if device else None)
    return None if overloaded(heard.spectrum, setting) else heard.completing(point)


def _filter_flags(point: Point) -> Flags:
    """The filter's impedance is in series with the channel, most of all at the lowest bins."""
    assert point.spectrum and point.filter_loading and point.filter_time_s is not None
    lowest = point.spectrum.frequency[2]
    series = point.filter_loading.value / (1 + 1j * math.tau * lowest * point.filter_time_s)
    lost = 1 - abs(1 + series) ** -2
    if lost <= _FILTER_LOADING:
        return ()
    return (flag("drain_filter", f"{lost:.1%} at {lowest:.3g} Hz"),)
