"""The one rule for which drain and body voltages count as the same condition."""

from itertools import pairwise

import numpy as np

from fetnoise.data import Array
from .._stats._random_effects import Rows
from ._digest import Digest

# A gap wider than both parts two voltages.
_SAME_VOLTS, _SAME_DRAIN_SHARE, _SAME_BODY_SHARE = 0.006, 0.08, 0.03
# Gate voltages or currents that differ by less are one step of the gate, measured twice.
_SAME_GATE_V, _SAME_CURRENT_SHARE = 0.003, 0.05
# A drain voltage was held if a device has this many points at it.
_FEWEST_HELD = 3
# It stands in for the region of a point that has none.
_USUALLY_SATURATED_V = 0.25


def is_unbiased(body_v: Array) -> np.ndarray:
    """A body of unknown voltage is taken as tied to the source."""
    return ~(np.abs(body_v) > _SAME_VOLTS)


def body_groups(body_v: Array) -> list[Rows]:
    return _parted_at_gaps(np.where(is_unbiased(body_v), 0.0, body_v), _SAME_BODY_SHARE)


def bias_groups(points: Digest) -> list[Rows]:
    """The rows of each condition. Points of unknown drain voltage make one of their own."""
    groups = []
    for rows in body_groups(points["body_bias"]):
        unknown = np.isnan(points["drain_bias"][rows])
        known = rows[~unknown]
        groups += [rows[unknown], *(known[each] for each in _drain_groups(points[known]))]
    return [np.sort(rows) for rows in groups if len(rows)]


def is_saturated(points: Digest) -> np.ndarray:
    guessed = ~(np.abs(points["drain_bias"]) < _USUALLY_SATURATED_V)
    return np.where(np.isnan(points["saturated"]), guessed, points["saturated"] == 1)


def _parted_at_gaps(volts: Array, share: float) -> list[Rows]:
    order = np.argsort(volts, kind="stable")
    ordered = volts[order]
    (gaps,) = np.nonzero(np.diff(ordered) > np.maximum(_SAME_VOLTS, share * np.abs(ordered[1:])))
    return np.split(order, gaps + 1) if len(order) else []


def _drain_groups(points: Digest) -> list[Rows]:
    # Files give a p-channel device's drain voltage with either sign.
    volts, saturated = np.abs(points["drain_bias"]), is_saturated(points)
    pieces = []
    for rows in _parted_at_gaps(volts, _SAME_DRAIN_SHARE):
        # Fine steps can chain the linear region to saturation.
        by_region = [rows[saturated[rows]], rows[~saturated[rows]]]
        pieces += [rows] if _is_steady(volts[rows]) else [each for each in by_region if len(each)]
    in_saturation = [saturated[rows].mean() >= 0.5 for rows in pieces]
    groups = []
    for region in (True, False):
        own = [rows for rows, kind in zip(pieces, in_saturation, strict=True) if kind == region]
        groups += _joined_where_following(points, own)
    return groups


def _is_steady(volts: Array) -> bool:
    return bool(np.ptp(volts) <= 2 * max(_SAME_VOLTS, _SAME_DRAIN_SHARE * volts.max()))


def _joined_where_following(points: Digest, pieces: list[Rows]) -> list[Rows]:
    """Join the pieces that a drain voltage passes through as it follows the gate or the current.

    Two voltages that were each held stay apart, as do two at which a device repeats a gate step.
    """
    if len(pieces) < 2:
        return pieces
    label, held = np.full(len(points), -1), set()
    for number, rows in enumerate(pieces):
        label[rows] = number
        most = np.unique(points["device"][rows], return_counts=True)[1].max()
        if most >= _FEWEST_HELD and _is_steady(np.abs(points["drain_bias"][rows])):
            held.add(number)
    for one_row, other_row in _steps(points, label):
        one, other = label[one_row], label[other_row]
        if one == other or {one, other} <= held:
            continue
        both = (label == one) | (label == other)
        if not _repeats_a_gate_step(points[both], label[both]):
            label[both] = other if other in held else one
    return [np.flatnonzero(label == number) for number in np.unique(label[label >= 0])]


def _steps(points: Digest, label: Rows) -> list[tuple[int, int]]:
    """A pair of rows for each two pieces between which some device steps, the nearest first."""
    volts, device = np.abs(points["drain_bias"]), points["device"]
    order = np.lexsort((volts, device))
    steps = {
        (label[one], label[other]): (one, other)
        for one, other in pairwise(order[label[order] >= 0].tolist())
        if device[one] == device[other] and label[one] != label[other]
    }
    return sorted(steps.values(), key=lambda pair: volts[pair[1]] - volts[pair[0]])


def _repeats_a_gate_step(points: Digest, label: Rows) -> bool:
    """Whether a device has the same gate step under two labels, or may have."""
    drive = points["gate_bias"] / _SAME_GATE_V
    if np.isnan(drive).any():
        drive = np.log(points["current_bias"]) / _SAME_CURRENT_SHARE
    order = np.lexsort((drive, points["device"]))
    across = (np.diff(points["device"][order]) == 0) & (np.diff(label[order]) != 0)
    return bool((across & ~(np.diff(drive[order]) > 1)).any())
