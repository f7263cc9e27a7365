"""A campaign's points parted by condition, and each device's noise at each of them."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Flags, NoiseBias, Polarity, flag, temperature_levels
from .._stats._random_effects import Regression, Rows, pool
from ._bias_groups import bias_groups, is_saturated, is_unbiased
from ._derived import NF_UNIT
from ._digest import Digest, having, median_kelvin

_OF_THE_NOISE = (
    *("device", "die", "nf", "nf_sigma", "nf_common", "nf_spread", "nf_total", "nf_total_error"),
    *("total_scatter", "total_common", "total_low", "total_high", "bands_differ"),
)
# Bands whose edges differ by less than this factor are the same.
_SAME_EDGE = 1.5
_MOST_NAMED = 3
# A total of this many errors is real, and errors within this factor of the least are alike.
_CLEARLY_SEEN, _LIKE_ERRORS = 5, 10


@dataclass(frozen=True)
class Condition:
    """The points at one drain and body voltage, and the noise of each device that has any.

    Both tables are in the order of their `device` column.
    """

    points: Digest
    noise: Digest

    def of(self, devices: Rows) -> "Condition":
        """The part that belongs to these rows of the campaign's devices, given in order."""
        return Condition(_rows_of(self.points, devices), _rows_of(self.noise, devices))


@dataclass(frozen=True)
class Family:
    """The devices of one polarity at one temperature. The main condition is the first."""

    polarity: Polarity | None
    kelvin: float | None
    rows: Rows
    conditions: list[Condition]

    def conditions_of(self, devices: Rows) -> list[Condition]:
        """Those at which these devices were measured, in the same order, cut down to them."""
        parts = [part for each in self.conditions if len((part := each.of(devices)).points)]
        return sorted(parts, key=_lacks_nf)


def find_families(devices: Digest, points: Digest, die: Rows) -> list[Family]:
    """`die` has the same number for those of `devices` that are one transistor."""
    members: dict[tuple[Any, float], list[int]] = defaultdict(list)
    for polarity in set(devices["polarity"].tolist()):
        (rows,) = np.nonzero(devices["polarity"] == polarity)
        levels = temperature_levels(devices["kelvin"][rows])
        for row in rows.tolist():
            members[polarity, levels.get(devices["kelvin"][row], 0)].append(row)
    families = []
    for (polarity, _), listed in sorted(members.items()):
        rows = np.array(listed)
        own = _where(points, np.isin(points["device"], rows) & (points["measured"] == 1))
        groups = [_by_device(own, each) for each in bias_groups(own)]
        conditions = sorted((Condition(each, _noise(each, die)) for each in groups), key=_rank)
        families.append(Family(polarity or None, median_kelvin(devices[rows]), rows, conditions))
    return families


def family_numbers(families: Sequence[Family]) -> Rows:
    """For each of the campaign's devices, the place of its family."""
    numbers = np.empty(sum(len(family.rows) for family in families), np.intp)
    for number, family in enumerate(families):
        numbers[family.rows] = number
    return numbers


def pool_nf(samples: Digest) -> Regression | None:
    return pool(np.log(samples["nf"]), samples["nf_sigma"], samples["nf_common"])


def runs(numbers: np.ndarray) -> Iterator[slice]:
    """The stretches of equal numbers."""
    starts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
    return map(slice, starts, [*starts[1:], len(numbers)])


def bands_differ(samples: Digest) -> bool:
    edges = (samples["total_low"], samples["total_high"])
    return any(edge.max() > _SAME_EDGE * edge.min() for edge in edges)


def bias_fields(points: Digest) -> dict[str, Any]:
    """The fields of `NoiseBias`."""
    drain, body, saturated = (
        sorted(value for value in points[name].tolist() if not math.isnan(value))
        for name in ("drain_bias", "body_bias", "saturated")
    )
    fields: dict[str, Any] = {}
    if drain:
        sign, sizes = (-1 if drain[0] < 0 else 1), sorted(map(abs, drain))
        fields["noise_drain_voltage_v"] = sign * sizes[len(sizes) // 2]
        fields["noise_drain_from_v"], fields["noise_drain_to_v"] = sign * sizes[0], sign * sizes[-1]
    if body:
        fields["noise_body_voltage_v"] = body[len(body) // 2]
    if saturated and saturated[0] == saturated[-1]:
        fields["noise_region"] = "saturation" if saturated[0] else "linear"
    return fields


def others_flag(conditions: Sequence[Condition]) -> Flags:
    """For a row that describes the first of these."""
    if len(conditions) < 2:
        return ()
    others = [NoiseBias(**bias_fields(each.points)).label for each in conditions[1:][:_MOST_NAMED]]
    unnamed = len(conditions) - 1 - len(others)
    return (flag("other_conditions", "; ".join(others + [f"{unnamed} more"] * bool(unnamed))),)


def _lacks_nf(condition: Condition) -> bool:
    return bool(np.isnan(condition.noise["nf"]).all() & np.isnan(condition.noise["nf_total"]).all())


def _rank(condition: Condition) -> tuple[float, ...]:
    """No body bias first, then the most points, then saturation, then the higher drain voltage."""
    points = condition.points
    return (
        _lacks_nf(condition),
        not is_unbiased(points["body_bias"]).all(),
        -len(points),
        is_saturated(points).mean() < 0.5,
        np.abs(np.nan_to_num(points["body_bias"])).mean().round(2),
        -np.abs(np.nan_to_num(points["drain_bias"])).mean(),
    )


def _rows_of(samples: Digest, devices: Rows) -> Digest:
    # Bisection keeps the work for one device from growing with the campaign.
    column = samples["device"]
    span = samples[bisect_left(column, devices[0]) : bisect_right(column, devices[-1])]
    return span if len(devices) == 1 else _where(span, np.isin(span["device"], devices))


def _where(samples: Digest, chosen: np.ndarray) -> Digest:
    """Most large campaigns are one lot, whose table is not worth copying."""
    return samples if chosen.all() else samples[chosen]


def _by_device(points: Digest, rows: Rows) -> Digest:
    rows = rows[np.argsort(points["device"][rows], kind="stable")]
    return points if np.array_equal(rows, np.arange(len(points))) else points[rows]


def _noise(points: Digest, die: Rows) -> Digest:
    parts = list(runs(points["device"]))
    noise = np.full(len(parts), np.nan, [(name, float) for name in _OF_THE_NOISE])
    for row, part in zip(noise, parts, strict=True):
        own = points[part]
        row["device"] = own["device"][0]
        row["die"] = die[int(row["device"])]
        if nf := pool_nf(own):
            level = nf.level(NF_UNIT)
            row["nf"], row["nf_sigma"] = level.value, level.relative_sigma
            row["nf_common"] = nf.shared
            row["nf_spread"] = math.nan if nf.spread is None else nf.spread
        if len(own := having(own, "nf_total")):
            _fill_in_total(row, _where(own, _above_the_floor(own)))
    return noise


def _above_the_floor(points: Digest) -> NDArray[np.bool_]:
    """Far below threshold a total is the floor's scatter over a tiny g_m², and would swamp a mean.

    Such a point is known by its error alone, so that a quiet one still counts.
    """
    totals, errors = points["nf_total"], points["nf_total_error"]
    largest_seen = totals[totals > _CLEARLY_SEEN * errors].max(initial=0.0)
    return errors <= max(largest_seen, _LIKE_ERRORS * errors.min())


def _fill_in_total(row: Digest, points: Digest) -> None:
    """`total_scatter` is the error of measurement alone, without the part that all points share."""
    totals, common = points["nf_total"], points["nf_common"]
    variances = np.maximum(points["nf_total_error"] ** 2 - (common * totals) ** 2, 0)
    measured = math.sqrt(variances.sum()) / len(totals)
    # As for Nf, the error also covers how the noise moves with bias.
    over_bias = totals.std(ddof=1) / math.sqrt(len(totals)) if len(totals) > 1 else 0.0
    row["nf_total"], row["nf_total_error"] = totals.mean(), max(measured, over_bias)
    row["total_scatter"], row["total_common"] = measured, common.mean()
    row["total_low"], row["total_high"] = points["total_low"].min(), points["total_high"].max()
    row["bands_differ"] = bands_differ(points)
