"""The gain and the open-input floor of each range of a current preamplifier."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fetnoise.data import Calibration, Flags, GainTable, InputError, Spectrum, flag
from fetnoise.instruments import BenchError, Hookup, PreamplifierRange
from ..._measure._noise import record_noise, record_samples
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._needed import is_spare, needed_ranges, ranges_for_plan
from ._ranges import connect, park, recovery_seconds, select
from ._readout import on_analyser, read_spectrum, record_seconds
from ._stimulus import tone_gain, tone_seconds
from ._thermal import best_resistor, resistor_above, thermal_gain

Floors = dict[PreamplifierRange, Spectrum]
Gains = dict[PreamplifierRange, GainTable]

_GAIN_MISMATCH = 0.1
_THERMAL_MISMATCH = 0.05
_SAME_RANGE = 1.4
# No range is expected to have less than this share of its data sheet's noise power.
_BEST_FLOOR = 0.5


def calibrate(rig: Rig, gain: GainTable | None) -> list[Calibration]:
    ranges = [_range_of(rig, gain)] if gain else ranges_for_plan(rig)
    by_tones = _has_tones(rig)
    floors = _floors(rig, ranges if gain or by_tones else _audible(rig.plan, ranges), by_tones)
    if gain:
        gains = dict.fromkeys(floors, replace(gain, unit="V/A"))
    elif by_tones:
        gains = {chosen: tone_gain(rig, chosen) for chosen in floors}
    else:
        gains = _by_thermal_noise(rig, floors)
    park(rig)
    if not gains:
        reason = "each overloads with its input open; look for hum or an oscillation"
        if floors:
            reason = "the resistor's noise does not show; check it, or give calibration.gain_file"
        raise BenchError(f"no range of the preamplifier could be calibrated: {reason}")
    return [
        Calibration(
            gain=gains[chosen],
            floor=floors[chosen],
            amperes_per_volt=chosen.amperes_per_volt,
            flags=_against_data_sheet(chosen, gains[chosen], thermal=not (gain or by_tones)),
        )
        for chosen in ranges
        if chosen in gains
    ]


def lacking(rig: Rig, calibrations: Sequence[Calibration]) -> str:
    """Spares are not missed, and a gain file serves one range only."""
    plan, ranges = rig.plan, ranges_for_plan(rig)
    possible = ranges if _has_tones(rig) else _audible(plan, ranges)
    stored = {each.amperes_per_volt for each in calibrations}
    missing = [
        f"{each.amperes_per_volt:g}"
        for each in possible
        if each.amperes_per_volt not in stored and not is_spare(plan, each, possible)
    ]
    if plan.calibration.gain_file or not missing:
        return ""
    return f"the preamplifier's range of {' and of '.join(missing)} A/V"


def calibration_seconds(plan: Plan, offered: Sequence[PreamplifierRange]) -> float:
    """How long `calibrate` will take. A digitiser is taken to have a stimulus."""
    ranges, record = needed_ranges(plan, offered), record_seconds(plan)
    if on_analyser(plan):
        long_record = record * plan.calibration.times_longer
    else:
        long_record = record_samples(plan, calibrating=True) / plan.spectrum.rate_hz
    if plan.calibration.gain_file:
        return long_record
    if on_analyser(plan):
        return sum(2 * (recovery_seconds(each) + long_record) for each in _audible(plan, ranges))
    return sum(
        (record if is_spare(plan, each, ranges) else long_record)
        + 2 * recovery_seconds(each)
        + tone_seconds(plan, each)
        for each in ranges
    )


def _has_tones(rig: Rig) -> bool:
    return rig.bench.has("stimulus") and not on_analyser(rig.plan)


def _audible(plan: Plan, ranges: Sequence[PreamplifierRange]) -> Sequence[PreamplifierRange]:
    """Those on which a resistor's noise can show, if their floor is near the data sheet's."""
    heard = [
        each
        for each in ranges
        if resistor_above(plan, each, _BEST_FLOOR * each.noise_a_per_root_hz**2)
    ]
    return heard or ranges


def _floors(rig: Rig, ranges: Sequence[PreamplifierRange], short_spares: bool) -> Floors:
    """Of the ranges that do not overload. A gain from thermal noise needs each floor in full."""
    connect(rig, Hookup("open"))
    floors: Floors = {}
    for chosen in ranges:
        if short_spares and is_spare(rig.plan, chosen, list(floors)):
            select(rig, chosen)
            floor = record_noise(rig, record_samples(rig.plan), chosen.limit_v).spectrum
        else:
            floor = _record(rig, chosen)
        if not floor.flags:
            floors[chosen] = floor
    return floors


def _record(rig: Rig, chosen: PreamplifierRange) -> Spectrum:
    select(rig, chosen)
    return read_spectrum(rig, chosen.limit_v).spectrum


def _range_of(rig: Rig, table: GainTable) -> PreamplifierRange:
    """A gain file holds for one range, which is known by its gain."""
    most = float(table.gain.max())

    def distance(chosen: PreamplifierRange) -> float:
        return abs(math.log(most * chosen.amperes_per_volt))

    nearest = min(rig.bench.preamplifier.ranges(), key=distance)
    if distance(nearest) > math.log(_SAME_RANGE):
        raise InputError(
            f"{rig.plan.calibration.gain_file}: the gain peaks at {most:.4g}, which fits no range "
            "of the preamplifier; give it in V/A"
        )
    return nearest


def _by_thermal_noise(rig: Rig, floors: Floors) -> Gains:
    resistors = {chosen: best_resistor(rig.plan, chosen, floor) for chosen, floor in floors.items()}
    gains = {}
    # Ranges that share a resistor follow each other.
    for chosen in sorted(floors, key=lambda chosen: resistors[chosen] or 0.0):
        if ohms := resistors[chosen]:
            connect(rig, Hookup("resistor", resistance_ohm=ohms))
            hot = _record(rig, chosen)
            table = None if hot.flags else thermal_gain(rig.plan, chosen, ohms, hot, floors[chosen])
            if table:
                gains[chosen] = table
    return gains


def _against_data_sheet(chosen: PreamplifierRange, table: GainTable, thermal: bool) -> Flags:
    top = int(table.gain.argmax())
    share = table.gain[top] * chosen.amperes_per_volt
    sigma = 0.0 if table.relative_sigma is None else table.relative_sigma[top]
    if abs(share - 1) <= (_THERMAL_MISMATCH if thermal else _GAIN_MISMATCH) + 3 * sigma:
        return ()
    found = f"the {chosen.amperes_per_volt:g} A/V range has {share:.3f} of it"
    return (flag("thermal_gain_differs", found) if thermal else flag("gain_differs", found),)
