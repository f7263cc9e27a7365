"""From points to devices, and from devices to the process."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from fetnoise.data import Flags, Polarity, ProcessResult, flag, temperature_levels
from .._stats._random_effects import Regression, pool
from ._derived import NF_UNIT
from ._digest import Digest, having, median_kelvin

_OTHER_LINE = 0.15


def fill_in_nf(devices: Digest, points: Digest) -> None:
    rows = np.argsort(points["device"], kind="stable")
    bounds = np.searchsorted(points["device"][rows], np.arange(len(devices) + 1))
    blanks = devices[["nf", "nf_sigma", "nf_common", "nf_spread"]]
    for row, (start, stop) in enumerate(pairwise(bounds)):
        if nf := _pool_nf(points[rows[start:stop]]):
            level, spread = nf.level(NF_UNIT), math.nan if nf.spread is None else nf.spread
            blanks[row] = level.value, level.relative_sigma, nf.shared, spread


def process_groups(devices: Digest) -> list[tuple[Polarity, list[int]]]:
    """The devices' rows, for each polarity and temperature."""
    groups: dict[tuple[Polarity, float], list[int]] = defaultdict(list)
    for polarity in set(devices["polarity"].tolist()) - {""}:
        (rows,) = np.nonzero(devices["polarity"] == polarity)
        levels = temperature_levels(devices["kelvin"][rows])
        for row in rows.tolist():
            groups[polarity, levels.get(devices["kelvin"][row], 0)].append(row)
    return [(polarity, rows) for (polarity, _), rows in sorted(groups.items())]


def summarise_process(devices: Digest, points: Digest) -> tuple[ProcessResult, ...]:
    return tuple(
        _summarise(polarity, devices[rows], points[np.isin(points["device"], rows)])
        for polarity, rows in process_groups(devices)
    )


def _summarise(polarity: Polarity, devices: Digest, points: Digest) -> ProcessResult:
    # The mean counts each device once; the spread is over every point, so it includes the bias.
    nf, every_point = _pool_nf(devices), _pool_nf(points)
    n = pool(np.log(devices["n"]), devices["n_sigma"])
    on_line, flags = _on_one_line(devices)
    threshold, specific = _per_square(on_line, "threshold"), _per_square(on_line, "specific")
    for name, found in (("Nf", nf), ("n", n), ("threshold current and a size", threshold)):
        if not found:
            flags += (flag("not_pooled", f"{polarity}-channel {name}"),)
    voltage = pool(on_line["threshold_v"], on_line["threshold_v_error"])
    return ProcessResult(
        polarity=polarity,
        temperature_k=median_kelvin(devices),
        devices=len(devices),
        nf_v2um2=nf.level(NF_UNIT) if nf else None,
        nf_spread=every_point.spread if every_point else None,
        n=n.level("1") if n else None,
        n_spread=n.spread if n else None,
        threshold_current_per_square_a=threshold.level("A") if threshold else None,
        threshold_current_spread=threshold.spread if threshold else None,
        specific_current_per_square_a=specific.level("A") if specific else None,
        threshold_voltage_v=voltage.constant("V") if voltage else None,
        flags=flags,
    )


def _pool_nf(samples: Digest) -> Regression | None:
    return pool(np.log(samples["nf"]), samples["nf_sigma"], samples["nf_common"])


def _per_square(devices: Digest, current: str) -> Regression | None:
    return pool(np.log(devices[current] / devices["squares"]), devices[f"{current}_sigma"])


def _on_one_line(devices: Digest) -> tuple[Digest, Flags]:
    """Leave the shortest devices out of I_T against W/L if they follow a line of their own."""
    length = having(devices, "length")["length"].min(initial=math.inf)
    shortest = devices["length"] == length
    short, rest = (_per_square(devices[some], "threshold") for some in (shortest, ~shortest))
    if short and rest and rest.spread is not None:
        own, usual = short.level("A"), rest.level("A")
        scatter = math.hypot(own.relative_sigma, usual.relative_sigma, rest.spread)
        if abs(math.log(own.value / usual.value)) > max(_OTHER_LINE, 3 * scatter):
            detail = f"{own.value:.3g} A at {length:g} um"
            return devices[~shortest], (flag("short_devices_differ", detail),)
    return devices, ()
