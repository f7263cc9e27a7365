"""The preamplifier's bench: two source-measure units, and a current preamplifier on the source."""

import math
from dataclasses import replace

from fetnoise.data import Flags, Point, flag
from fetnoise.instruments import Hookup
from ..._measure._bias import IN_COMPLIANCE, LoadedBias, UnreachableError, drift_flags
from ..._measure._noise import record_conditions
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._bias import at_terminals, read_current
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
from ._slopes import Slopes, at_current, measure_slopes, restore_current

# The share of the noise current that the drain's filter may hold back.
_FILTER_LOADING = 0.005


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
        raise UnreachableError(f"{bias.current_a:.3g} A is more than the preamplifier takes")
    slopes, gate = measure_slopes(rig, bias, parked.input_ohms), rig.gate_smu.volts
    point, before, ohms = Point(flags=(flag("no_range"),)), bias.current_a, parked.input_ohms
    for setting in settings(rig, bias.current_a, slopes.source):
        ohms = setting.chosen.input_ohms
        before = restore_current(rig, bias, slopes, gate, ohms - parked.input_ohms)
        if heard := _listen(rig, setting, slopes.source, slopes):
            point = replace(heard, flags=heard.flags + _filter_flags(rig.plan, heard, slopes.drain))
            break
    after = read_current(rig).value if point.spectrum else before
    if rig.gate_smu.in_compliance():
        raise UnreachableError(IN_COMPLIANCE)
    final = at_terminals(rig, (before + after) / 2, ohms)
    park(rig)
    return replace(
        point,
        drain_current_a=final.current_a,
        gate_voltage_v=final.gate_v,
        drain_voltage_v=final.drain_v,
        load_voltage_v=final.load_v,
        transconductance_s=at_current(
            slopes, bias.current_a, final.current_a, ohms - parked.input_ohms
        ),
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
    heard = read_spectrum(rig, setting.chosen.limit_v, point if device else None)
    return None if overloaded(heard.spectrum, setting) else heard.completing(point)


def _filter_flags(plan: Plan, point: Point, drain_conductance: float) -> Flags:
    """The filter's impedance is in series with the channel, most of all at the lowest bins."""
    assert point.spectrum is not None
    lowest = point.spectrum.frequency[2]
    ohms = plan.bench.preamplifier.drain_filter_ohm
    impedance = ohms / (1 + 2j * math.pi * lowest * plan.bench.filter_time_s)
    lost = 1 - abs(1 + drain_conductance * impedance) ** -2
    if lost <= _FILTER_LOADING:
        return ()
    return (flag("drain_filter", f"{lost:.1%} at {lowest:.3g} Hz"),)
