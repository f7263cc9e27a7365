"""The one rule for which temperatures count as the same."""

from collections.abc import Iterable

import numpy as np

from ._pooled import Analysis

# A thermometer may wander by half a kelvin either way, and a room by a few.
_SAME_KELVIN, _SAME_FRACTION = 1.001, 0.02


def same_temperature(one: float, other: float) -> bool:
    return abs(one - other) <= max(_SAME_KELVIN, _SAME_FRACTION * max(one, other))


def temperature_levels(
    kelvins: Iterable[float | None], widest_step: float = np.inf
) -> dict[float | None, float]:
    """The median of its group for each known reading. Any two of a group are the same temperature.

    Readings are parted at their widest step, again and again, so a slow ramp does not chain into
    one group, and a stray reading does not split a cluster. No group bridges `widest_step`.
    """
    levels: dict[float | None, float] = {}
    pending = [np.sort([each for each in kelvins if each is not None and each > 0])]
    while pending and len(group := pending.pop()):
        steps = np.diff(group)
        if same_temperature(group[0], group[-1]) and not (steps > widest_step).any():
            levels |= dict.fromkeys(group.tolist(), float(np.median(group)))
        else:
            # The even steps of a ramp are cut in the middle.
            (wide,) = np.nonzero(steps >= 0.9 * steps.max())
            pending += np.split(group, [wide[len(wide) // 2] + 1])
    return levels


def process_rows(analysis: Analysis) -> list[int | None]:
    """For each device, the row of `analysis.process` into which it was pooled."""
    kinds = [(device.polarity, device.temperature_k) for device in analysis.devices]
    found: dict[object, int] = {}
    for polarity in {each.polarity for each in analysis.process}:
        own = [kelvin for kind, kelvin in kinds if kind == polarity]
        levels, rows = temperature_levels(own), enumerate(analysis.process)
        pooled = {row: each.temperature_k or 0 for row, each in rows if each.polarity == polarity}
        for kelvin in set(own):
            level = levels.get(kelvin, 0)
            found[polarity, kelvin] = min((abs(at - level), row) for row, at in pooled.items())[1]
    return [found.get(kind) for kind in kinds]
