"""A sweep's readings put in order: one sign convention, one pass, no compliance plateau."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fetnoise.data import Array, Polarity, Sweep, flag

FEWEST_POINTS = 6
# Instruments write 9.9e37 and the like for an overflow.
_OVERFLOW = 1e4
_HYSTERESIS_V = 2e-3
_PLATEAU_FLATNESS, _PLATEAU_DROP = 3e-3, 0.1


class UnusableSweepError(Exception):
    """The sweep supports no number at all. The message is the flag."""


@dataclass(frozen=True, eq=False)
class Readings:
    """As for an n-channel device: the voltage rises, and the current with it."""

    voltage: Array
    current: Array
    polarity: Polarity


def require_points(count: int, which: str) -> None:
    if count < FEWEST_POINTS:
        raise UnusableSweepError(
            flag("too_few_points", f"{count} {which}, and {FEWEST_POINTS} are needed")
        )


def despiked(values: Array) -> Array:
    """Medians of three. An end is held to the trend of its neighbours (Tukey's rule)."""
    smooth = values.copy()
    low, high = np.minimum(values[:-2], values[2:]), np.maximum(values[:-2], values[2:])
    smooth[1:-1] = np.minimum(np.maximum(values[1:-1], low), high)
    if values.size > 3:
        for end, near, far in ((0, 1, 2), (-1, -2, -3)):
            smooth[end] = sorted([values[end], smooth[near], 3 * smooth[near] - 2 * smooth[far]])[1]
    return smooth


def off_level(current: Array) -> float:
    """The size of the leakage or the noise, or of the first reading if the sweep shows neither."""
    return abs(float(despiked(current).min()))


def order_readings(sweep: Sweep, flags: list[str]) -> Readings:
    voltage, current = _channel_readings(sweep)
    direction = _on_direction(voltage, current)
    polarity = _polarity(sweep, direction, flags)
    voltage, current = _merged(*_one_branch(direction * voltage, current, flags))
    require_points(int(np.sum(current > 0)), "readings lie above zero")
    return Readings(voltage, current, polarity)


def below_compliance(voltage: Array, current: Array, flags: list[str]) -> tuple[Array, Array]:
    end = _compliance_start(voltage, current)
    if end < voltage.size:
        flags.append(flag("compliance", f"the current stops rising at {current[end]:.3g} A"))
    require_points(int(np.sum(current[:end] > 0)), "readings lie between zero and the limit")
    return voltage[:end], current[:end]


def _valid(voltage: Array, current: Array) -> tuple[Array, Array]:
    """The readings that are numbers, with the on-state current positive."""
    keep = (np.abs(voltage) < _OVERFLOW) & (np.abs(current) < _OVERFLOW)
    # Rounding lets the passes of a sweep share their voltages.
    voltage, current = np.round(voltage[keep], 7), current[keep]
    return voltage, -current if despiked(current).sum() < 0 else current


def _channel_readings(sweep: Sweep) -> tuple[Array, Array]:
    """The source's current, which has no junction leakage, unless the drain's is the cleaner."""
    gate = np.asarray(sweep.gate_voltage, dtype=float).ravel()
    drain = np.asarray(sweep.drain_current, dtype=float).ravel()
    if gate.size != drain.size:
        raise UnusableSweepError(flag("unequal_columns", f"{drain.size} for {gate.size}"))
    voltage, current = _valid(gate, drain)
    require_points(np.unique(voltage).size, "different gate voltages have a reading")
    if sweep.source_current is None or np.size(sweep.source_current) != gate.size:
        return voltage, current
    source_voltage, source = _valid(gate, np.asarray(sweep.source_current, dtype=float).ravel())
    if (
        source.size >= 0.9 * current.size
        and abs(source.max() - current.max()) < 0.1 * current.max()
        and off_level(source) <= off_level(current)
    ):
        return source_voltage, source
    return voltage, current


def _on_direction(voltage: Array, current: Array) -> int:
    """+1 if a rising gate voltage turns the device on, -1 if a falling one does."""
    smooth = despiked(_merged(voltage, current)[1])
    peak = int(smooth.argmax())
    below, above = smooth[: peak + 1].min(), smooth[peak:].min()
    if not smooth[peak] > 2 * abs(min(below, above)):
        raise UnusableSweepError(flag("no_turn_on"))
    # Leakage may rise on the far side too, but not as high as the channel's current.
    return 1 if below < above else -1


def _polarity(sweep: Sweep, direction: int, flags: list[str]) -> Polarity:
    if direction < 0:
        if sweep.polarity == "n":
            flags.append(flag("polarity_conflict", "a falling gate voltage turns it on"))
        return "p"
    negative_drain = sweep.polarity is None and (sweep.drain_voltage_v or 0.0) < 0
    if sweep.polarity == "p" or negative_drain:
        flags.append(flag("polarity_conflict", "the rising voltages are taken as magnitudes"))
        return "p"
    return "n"


def _merged(voltage: Array, current: Array) -> tuple[Array, Array]:
    """Rising voltages, each with the mean of its readings."""
    unique, group, count = np.unique(voltage, return_inverse=True, return_counts=True)
    return unique, np.bincount(group, current) / count


def _one_branch(voltage: Array, current: Array, flags: list[str]) -> tuple[Array, Array]:
    """All the passes if they agree, else the first full one."""
    moves = np.flatnonzero(np.diff(voltage))
    turns = moves[1:][np.diff(np.sign(np.diff(voltage)[moves])) != 0]
    passes = [
        _merged(voltage[start : stop + 1], current[start : stop + 1])
        for start, stop in pairwise([0, *turns, voltage.size - 1])
        if np.unique(voltage[start : stop + 1]).size >= FEWEST_POINTS
    ]
    # Readings in no order have runs, but not passes.
    if len(passes) < 2 or sum(v.size for v, _ in passes) < 0.5 * np.unique(voltage).size:
        return voltage, current
    widest = max(np.ptp(v) for v, _ in passes)
    first = next(one for one in passes if np.ptp(one[0]) > 0.9 * widest)
    shift = max(_shift(first, other) for other in passes)
    if shift < _HYSTERESIS_V:
        return voltage, current
    flags.append(flag("hysteresis", f"{1e3 * shift:.3g} mV"))
    return first


def _shift(one: tuple[Array, Array], other: tuple[Array, Array]) -> float:
    """The typical gate voltage between two passes at equal currents."""
    low = 30 * max(off_level(one[1]), off_level(other[1]))
    high = 0.5 * min(one[1].max(), other[1].max())
    if high <= 0:
        return 0.0
    levels = np.linspace(np.log(np.clip(low, 1e-6 * high, 0.5 * high)), np.log(high), 15)
    at_levels = [
        np.interp(levels, np.log(np.maximum.accumulate(despiked(i)).clip(1e-30)), v)
        for v, i in (one, other)
    ]
    return abs(float(np.median(at_levels[0] - at_levels[1])))


def _compliance_start(voltage: Array, current: Array) -> int:
    """Where a closing plateau begins; the number of points if there is none."""
    smooth = despiked(current)
    top = smooth.max()
    if top <= 0:
        return voltage.size
    scatter = np.median(np.abs(np.diff(current[-12:], 2))) / top
    flatness = float(np.clip(2 * scatter, _PLATEAU_FLATNESS, 0.05))
    start = int(np.argmax(smooth >= (1 - flatness) * top))
    before = int(np.argmax(smooth >= 0.9 * top)) - 1
    # A current that drops from its top has a step in it, which no limit makes.
    if before < 0 or np.diff(smooth[start:]).min(initial=0) < -_PLATEAU_DROP * top:
        return voltage.size
    slope = (smooth[start] - smooth[before]) / (voltage[start] - voltage[before])
    missing_rise = slope * (voltage[-1] - voltage[start])
    return start if missing_rise > 5 * flatness * top else voltage.size
