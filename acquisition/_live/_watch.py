"""Getting a bench ready to be watched, without a calibration."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from fetnoise.data import Calibration, Flags, GainTable, InputError, Spectrum
from fetnoise.instruments import BenchError, Hookup, PreamplifierRange, TransientError
from .._benches._larson import _bench as _larson
from .._benches._preamplifier._bias import UnreachableError, read_current, set_bias
from .._benches._preamplifier._ranges import (
    Setting,
    capacity,
    connect,
    overloaded,
    park,
    ranges_for_plan,
    select,
    settings,
)
from .._benches._preamplifier._readout import glance, on_analyser
from .._measure._noise import NoiseRecord
from .._plan._envelope import refuse_beyond_limits
from .._plan._schema import DevicePlan, DirectBias, Plan
from .._rig._rig import Rig, device_hookup
from .._rig._safety import TRIES
from ._average import RecentAverage
from ._record import short_record

_FLOOR_RECORDS = 2
# g_m/I_D in weak inversion. Measuring g_m to choose a range would take longer than all the rest.
_MOST_GM_PER_A = 25.0
_SATURATED = "clipped: the preamplifier is overloaded; look for hum or an oscillation"


def plan_to_watch(plan: Plan, source: str, name: str | None, current: float | None) -> Plan:
    """The plan with one device at one bias, or with none, checked against its limits."""
    named = [each for each in plan.devices if name in (None, each.name)]
    if not named:
        if name is None and current is None:
            return plan
        known = ", ".join(repr(each.name) for each in plan.devices)
        remedy = f"choose from {known}" if known else "add one under [[devices]]"
        raise InputError(f"{source} has no device {repr(name) if name else 'to bias'}: {remedy}")
    currents = [current] if current else plan.currents(named[0])[:1]
    voltages = [] if currents else plan.bias.voltages[:1]
    if not (currents or voltages):
        raise InputError(f"{source} gives {named[0].name!r} no bias: name one with --current")
    narrowed = plan.model_copy(
        update={
            "devices": [named[0].model_copy(update={"currents_a": currents})],
            "bias": plan.bias.model_copy(update={"voltages": voltages}),
            "sweep": None,
        }
    )
    refuse_beyond_limits(narrowed, source)
    # A run passes over such a point and goes on; here there is nothing to go on to.
    load = plan.load_voltage(currents[0]) if currents else voltages[0].load_v
    if plan.bench.kind == "larson" and load > plan.bench.load.reach_v:
        raise InputError(
            f"{source}: that bias needs {load:.4g} V on the load, and bench.load reaches "
            f"{plan.bench.load.reach_v:g} V: ask for less"
        )
    return narrowed


@dataclass(frozen=True)
class Watch:
    """What is connected, and how it is read."""

    rig: Rig
    floor: Spectrum | None
    current_a: float | None = None
    flags: Flags = ()
    setting: Setting | None = None

    def record(self) -> NoiseRecord:
        setting = self.setting
        record = _record(self.rig, setting.chosen.limit_v if setting else inf)
        spectrum = record.spectrum
        # An analyser does not see the preamplifier's limit.
        unseen = setting if on_analyser(self.rig.plan) and not spectrum.flags else None
        if unseen and overloaded(spectrum, unseen):
            return replace(record, spectrum=replace(spectrum, flags=(_SATURATED,)))
        return record


def _record(rig: Rig, limit_v: float) -> NoiseRecord:
    for _ in range(TRIES - 1):
        with suppress(TransientError):
            return short_record(rig, limit_v)
    return short_record(rig, limit_v)


def connect_input(rig: Rig) -> None:
    """The plan's device, or else nothing."""
    devices = rig.plan.devices
    _connect(rig, device_hookup("noise", devices[0]) if devices else Hookup("open"))


def _connect(rig: Rig, hookup: Hookup) -> None:
    if rig.plan.bench.kind == "preamplifier":
        connect(rig, hookup)
    else:
        rig.connect(hookup)
        if hookup.kind == "open":
            rig.load.move_to(0.0)


def quick_floors(rig: Rig) -> Sequence[Calibration]:
    """They stand in for a calibration. The gain is the stated one, and only ranks the ranges."""
    _connect(rig, Hookup("open"))
    if rig.plan.bench.kind == "larson":
        return [Calibration(floor=_floor(rig, inf))]
    floors = []
    for chosen in ranges_for_plan(rig):
        select(rig, chosen)
        floor, size = _floor(rig, chosen.limit_v), chosen.amperes_per_volt
        stated = GainTable(floor.frequency[[1, -1]], np.full(2, 1 / size), None, "V/A")
        floors.append(Calibration(gain=stated, floor=floor, amperes_per_volt=size))
    park(rig)
    return [each for each in floors if each.floor and not each.floor.flags] or floors[-1:]


def _floor(rig: Rig, limit_v: float) -> Spectrum:
    average = RecentAverage()
    return [average.add(_record(rig, limit_v)) for _ in range(_FLOOR_RECORDS)][-1]


def start_watch(rig: Rig) -> Watch:
    """Bias what `connect_input` connected."""
    device = next(iter(rig.plan.devices), None)
    try:
        if rig.plan.bench.kind == "larson":
            return _watch_load(rig, device)
        return _watch_preamplifier(rig, device)
    except UnreachableError as reason:
        raise BenchError(f"the bias cannot be reached: {reason}") from None


def _wanted(rig: Rig, device: DevicePlan) -> float | DirectBias:
    return rig.plan.biases(device)[0]


def _watch_load(rig: Rig, device: DevicePlan | None) -> Watch:
    floor = rig.calibrations[0].floor
    if device is None:
        return Watch(rig, floor)
    bias = _larson.set_bias(rig, _wanted(rig, device), device.sign)
    if isinstance(bias, str):
        raise UnreachableError(bias)
    return Watch(rig, floor, bias.current_a, bias.flags)


def _watch_preamplifier(rig: Rig, device: DevicePlan | None) -> Watch:
    if device is None:
        setting = next(settings(rig, 0.0, 0.0), None) or _coarsest(rig, 0.0)
        # Without DC the output cannot stick, so falling below the floor is no overload.
        lowered = replace(setting.floor, density=setting.floor.density * 1e-9)
        return Watch(rig, setting.floor, setting=replace(setting, floor=lowered))
    bias = set_bias(rig, _wanted(rig, device), device.sign, park(rig).input_ohms)
    for setting in settings(rig, bias.current_a, _MOST_GM_PER_A * abs(bias.current_a)):
        if not overloaded(glance(rig, setting.chosen.limit_v), setting):
            break
    else:
        setting = _coarsest(rig, abs(bias.current_a))
    return Watch(rig, setting.floor, read_current(rig).value, bias.flags, setting)


def _coarsest(rig: Rig, current: float) -> Setting:
    """A run gives up where every range overloads. That is when watching is most needed."""
    ranges: dict[float | None, PreamplifierRange] = {
        each.amperes_per_volt: each for each in rig.bench.preamplifier.ranges()
    }
    row, last = max(enumerate(rig.calibrations), key=lambda pair: pair[1].amperes_per_volt or 0.0)
    chosen = ranges.get(last.amperes_per_volt)
    if not (chosen and last.floor) or current > capacity(chosen):
        raise UnreachableError(
            f"no range with a floor takes {current:.3g} A; ask for less, or drop calibration.reuse"
        )
    park(rig)
    select(rig, chosen)
    return Setting(row, chosen, last.floor, 0.0, current)
