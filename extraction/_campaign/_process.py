"""From points to devices, and from devices to the process."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from fetnoise.data import Flags, Polarity, ProcessResult
from .._stats._pooling import Pooled, pool, pool_linear
from ._derived import NF_UNIT
from ._digest import Digest, having

_OTHER_LINE = 0.15


def fill_in_nf(devices: Digest, points: Digest) -> None:
    rows = np.argsort(points["device"], kind="stable")
    bounds = np.searchsorted(points["device"][rows], np.arange(len(devices) + 1))
    blanks = devices[["nf", "nf_sigma", "nf_common", "nf_spread"]]
    for row, (start, stop) in enumerate(pairwise(bounds)):
        if nf := _pool_nf(points[rows[start:stop]]):
            spread = math.nan if nf.spread is None else nf.spread
            blanks[row] = nf.mean.value, nf.mean.relative_sigma, nf.shared, spread


def process_groups(devices: Digest) -> list[tuple[Polarity, list[int]]]:
    """The devices' rows, for each polarity and temperature."""
    groups: dict[tuple[Polarity, int], list[int]] = defaultdict(list)
    kinds = zip(devices["polarity"].tolist(), np.nan_to_num(devices["kelvin"]), strict=True)
    for row, (polarity, kelvin) in enumerate(kinds):
        if polarity:
            # Temperatures within a few kelvin count as one.
            near = (k for p, k in groups if p == polarity and abs(k - kelvin) <= 0.02 * k)
            groups[polarity, next(near, round(kelvin))].append(row)
    return [(polarity, rows) for (polarity, _), rows in sorted(groups.items())]


def summarise_process(devices: Digest, points: Digest) -> tuple[ProcessResult, ...]:
    return tuple(
        _summarise(polarity, devices[rows], points[np.isin(points["device"], rows)])
        for polarity, rows in process_groups(devices)
    )


def _summarise(polarity: Polarity, devices: Digest, points: Digest) -> ProcessResult:
    # The mean counts each device once; the spread is over every point, so it includes the bias.
    nf, every_point = _pool_nf(devices), _pool_nf(points)
    n = pool(devices["n"], devices["n_sigma"], "1")
    on_line, flags = _on_one_line(devices)
    threshold, specific = _per_square(on_line, "threshold"), _per_square(on_line, "specific")
    kelvins = devices["kelvin"][np.isfinite(devices["kelvin"])]
    for name, found in (("Nf", nf), ("n", n), ("threshold current and a size", threshold)):
        if not found:
            flags += (
                f"not_pooled: no {polarity}-channel device has a usable {name}; see its flags",
            )
    return ProcessResult(
        polarity=polarity,
        temperature_k=float(np.median(kelvins)) if len(kelvins) else None,
        devices=len(devices),
        nf_v2um2=nf.mean if nf else None,
        nf_spread=every_point.spread if every_point else None,
        n=n.mean if n else None,
        n_spread=n.spread if n else None,
        threshold_current_per_square_a=threshold.mean if threshold else None,
        threshold_current_spread=threshold.spread if threshold else None,
        specific_current_per_square_a=specific.mean if specific else None,
        threshold_voltage_v=pool_linear(on_line["threshold_v"], on_line["threshold_v_error"], "V"),
        flags=flags,
    )


def _pool_nf(samples: Digest) -> Pooled | None:
    return pool(samples["nf"], samples["nf_sigma"], NF_UNIT, samples["nf_common"])


def _per_square(devices: Digest, current: str) -> Pooled | None:
    return pool(devices[current] / devices["squares"], devices[f"{current}_sigma"], "A")


def _on_one_line(devices: Digest) -> tuple[Digest, Flags]:
    """Leave the shortest devices out of I_T against W/L if they follow a line of their own."""
    length = having(devices, "length")["length"].min(initial=math.inf)
    shortest = devices["length"] == length
    short, rest = (_per_square(devices[some], "threshold") for some in (shortest, ~shortest))
    if short and rest and rest.spread is not None:
        apart = abs(math.log(short.mean.value / rest.mean.value))
        scatter = math.hypot(short.mean.relative_sigma, rest.mean.relative_sigma, rest.spread)
        if apart > max(_OTHER_LINE, 3 * scatter):
            return devices[~shortest], (
                f"short_devices_differ: the {length:g} um devices have a threshold current of "
                f"{short.mean.value:.3g} A for each square, and are left out of the line",
            )
    return devices, ()
