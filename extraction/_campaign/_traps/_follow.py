"""Each trap of a campaign, followed over gate voltage and then over temperature."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from fetnoise.data import (
    DeviceResult,
    Estimate,
    FollowedTrap,
    OperatingPoint,
    PointResult,
    flag,
    has_flag,
    operating_fields,
    temperature_levels,
)
from fetnoise.physics import thermal_voltage
from ..._sweep._cleaning import ASSUMED_TEMPERATURE_K
from .._bias_groups import bias_groups
from .._device_noise import number_dies
from ._activation import AtTemperature, same_traps, with_energies
from ._depth import flagged, for_the_depth, with_depth, with_equal_times
from ._identity import Mark, Motion, find_tracks
from ._line import is_clear
from ._seen import Seen, columns, count_gates, logarithm, ratio_line, seen_in

# Against V_GS/φt. A step that is no share of the current grows with it.
_OVER_GATE = Motion((0.0, 0.0, 0.0), (0.1, 0.5, 0.3), (0.002, 0.01, 0.01))
_WITHOUT_CURRENT = replace(_OVER_GATE, slope_sigma=(0.3, 0.5, 0.3))
_OF_A_BIAS = ("device", "gate_bias", "drain_bias", "body_bias", "current_bias", "saturated")


@dataclass(frozen=True)
class _Frame:
    """The traps of one trace."""

    device_row: int
    held: OperatingPoint
    seen: list[Seen]

    @property
    def kelvin(self) -> float:
        return self.held.temperature_k or ASSUMED_TEMPERATURE_K


def follow_traps(
    points: Iterable[PointResult], devices: Sequence[DeviceResult], currents: Mapping[int, float]
) -> tuple[FollowedTrap, ...]:
    """`currents` are the means of the traces that keep their DC value, by their points' rows."""
    die, groups = number_dies(devices), defaultdict(list)
    for point in points:
        if seen := [*seen_in(point, currents.get(point.point_row))]:
            frame = _Frame(point.device_row, OperatingPoint(**operating_fields(point)), seen)
            groups[die[point.device_row], seen[0].sighting.unit, seen[0].filled_known].append(frame)
    found, numbers = list[FollowedTrap](), Counter[int]()
    for (first_row, *_), frames in groups.items():
        for rows in (each for own in _by_bias(frames) for each in _at_one_bias(own, devices)):
            numbers[first_row] += 1
            found += (replace(each, number=numbers[first_row]) for each in rows)
    return tuple(found)


def _by_bias(frames: Sequence[_Frame]) -> list[list[_Frame]]:
    rows = [
        (
            *(each.device_row, each.held.gate_voltage_v, each.held.drain_voltage_v),
            *(each.held.body_voltage_v, each.held.drain_current_a, each.seen[0].saturated),
        )
        for each in frames
    ]
    groups = bias_groups(np.array(rows, [(name, float) for name in _OF_A_BIAS]))
    return [[frames[row] for row in group] for group in groups]


def _at_one_bias(
    frames: Sequence[_Frame], devices: Sequence[DeviceResult]
) -> Iterator[list[FollowedTrap]]:
    """For each trap, a row for each of its temperatures."""
    level = temperature_levels(each.kelvin for each in frames)
    parts = groupby(sorted(frames, key=lambda each: each.kelvin), lambda each: level[each.kelvin])
    levels = [[*_over_gate([*own], kelvin, devices)] for kelvin, own in parts]
    rows = [each for own in levels for each in own]
    for track in same_traps(levels):
        sure = [rows[place] for place in track.sure]
        doubted = [rows[place].trap for place in track.members if place not in track.sure]
        traps = with_energies(sure) if len(levels) > 1 else [sure[0].trap]
        if doubted:
            kelvins = ", ".join(f"{each.temperature_k:.4g} K" for each in doubted)
            traps = [
                flagged(each, flag("trap_identity_unsure", kelvins)) for each in traps + doubted
            ]
        # What one trace alone shows was not followed, and stays with its point.
        if sum(len(each.sightings) for each in traps) > 1:
            yield sorted(traps, key=lambda each: each.temperature_k or 0.0)


def _over_gate(
    frames: list[_Frame], kelvin: float, devices: Sequence[DeviceResult]
) -> Iterator[AtTemperature]:
    device = devices[frames[0].device_row]
    # Without a polarity, the device is taken to conduct on the side of its gate voltages.
    negative = np.median([each.seen[0].gate for each in frames]) < 0
    sign = -1 if device.polarity == "p" or (negative and not device.polarity) else 1
    frames = sorted(frames, key=lambda each: sign * each.seen[0].gate)
    blank = FollowedTrap(
        device=device.device,
        device_row=frames[0].device_row,
        number=0,
        lot=device.lot,
        wafer=device.wafer,
        die_x=device.die_x,
        die_y=device.die_y,
        polarity=device.polarity,
        temperature_k=kelvin,
        drain_voltage_v=_median(each.held.drain_voltage_v for each in frames),
        body_voltage_v=_median(each.held.body_voltage_v for each in frames),
        flags=tuple(each for each in device.flags if has_flag([each], "temperature_assumed")),
    )
    every = [(number, each) for number, frame in enumerate(frames) for each in frame.seen]
    relative = all(each.relative_step for _, each in every)
    if not relative:
        every = [(number, replace(each, relative_step=None)) for number, each in every]
    per_volt = sign / float(thermal_voltage(kelvin))
    marks = [_mark(number, each, per_volt) for number, each in every]
    for track in find_tracks(marks, _OVER_GATE if relative else _WITHOUT_CURRENT):
        own = [every[n][1] if n in track.sure else every[n][1].unused() for n in track.members]
        yield _fit(blank, own, sign, kelvin, device.oxide_thickness_nm)


def _fit(
    trap: FollowedTrap, track: list[Seen], sign: int, kelvin: float, oxide_nm: float | None
) -> AtTemperature:
    if doubted := [f"{each.gate:.4g} V" for each in track if not each.sighting.used]:
        trap = flagged(trap, flag("trap_identity_unsure", ", ".join(doubted)))
    oriented, sure = track[0].filled_known, [each for each in track if each.sighting.used]
    if not oriented:
        trap = flagged(trap, flag("filled_level_assumed"))
        if count_gates(sure) > 1:
            slope = ratio_line(sure).slope
            oriented = is_clear(slope)
            if sign * slope.value > 0:
                track, sure = ([each.swapped() for each in own] for own in (track, sure))
    if not all(each.steady for each in sure):
        trap = flagged(trap, flag("trap_bias_unsteady"))
    used = for_the_depth(sure)
    trap = replace(
        with_equal_times(with_depth(trap, used, sign, oxide_nm), sure),
        relative_step=_mean_step(sure),
        sightings=tuple((each if each in used else each.unused()).sighting for each in track),
    )
    return AtTemperature(trap, sure, kelvin, oriented)


def _mark(frame: int, seen: Seen, per_volt: float) -> Mark:
    step, emission = seen.relative_step or seen.sighting.step, seen.sighting.emission_s
    return Mark(
        frame,
        per_volt * seen.gate,
        *columns([logarithm(step), seen.log_ratio, logarithm(emission)]),
    )


def _mean_step(track: Sequence[Seen]) -> Estimate | None:
    """The sightings share their gain's error, so their errors are averaged, not reduced."""
    if not (steps := [each.relative_step for each in track if each.relative_step]):
        return None
    values, sigmas = columns(steps)
    return Estimate(float(values.mean()), float(sigmas.mean()), "1")


def _median(volts: Iterable[float | None]) -> float | None:
    known = [each for each in volts if each is not None]
    return float(np.median(known)) if known else None
