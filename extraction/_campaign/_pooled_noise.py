"""The noise figures of a row that pools devices at one condition."""

import numpy as np

from fetnoise.data import Array, Estimate, flag
from .._stats._skewed import Interval, percentile, relative_spread, skewed_mean
from ._conditions import Condition, bands_differ, bias_fields, pool_nf
from ._derived import NF_UNIT
from ._digest import Digest, having
from ._trend_points import Fields

PERCENTILES = {"p10": 0.1, "median": 0.5, "p90": 0.9}
# Nf is far below a total that is this many times as large.
_FAR_BELOW = 1.5


def pooled_noise(condition: Condition, flags: list[str]) -> Fields:
    """Nf, its spread, and the fields of `PooledNoise`. This adds to `flags`."""
    # The mean counts each device once; the spread is over every point, so it includes the bias.
    pooled, every_point = pool_nf(condition.noise), pool_nf(condition.points)
    nf = pooled.level(NF_UNIT) if pooled else None
    fields = {"nf_v2um2": nf, "nf_spread": every_point.spread if every_point else None}
    return fields | total_noise(condition, nf, flags)


def total_noise(condition: Condition, nf: Estimate | None, flags: list[str]) -> Fields:
    """The fields of `PooledNoise`, for a row whose Nf is `nf`. This adds to `flags`."""
    fields, noise = bias_fields(condition.points), having(condition.noise, "nf_total")
    if not len(noise):
        return fields
    total = _mean(noise).estimate(NF_UNIT)
    low, high = float(noise["total_low"].min()), float(noise["total_high"].max())
    if noise["bands_differ"].any() or bands_differ(noise):
        flags.append(flag("total_bands_differ", f"between {low:.4g} and {high:.4g} Hz"))
    if missing := len(set(condition.noise["die"]) - set(noise["die"])):
        flags.append(flag("totals_missing", f"{missing} of {count_dies(condition.noise)}"))
    if nf and total.value > _FAR_BELOW * nf.value:
        flags.append(flag("nf_below_total", f"{total.value / nf.value:.2g} times"))
    return fields | {"nf_total_v2um2": total, "total_low_hz": low, "total_high_hz": high}


def distribution(noise: Digest) -> Fields:
    """The fields that `LotStatistics` adds, as far as there are dies enough."""
    noise = having(noise, "nf_total")
    if not len(noise):
        return {}
    # Dies share their dependence on bias, so that is no error to take off their spread.
    totals, errors = _of_each_die(noise, "total_scatter")
    fields: Fields = {"relative_spread": relative_spread(totals, errors)}
    if len(totals) > 1:
        mean = _mean(noise)
        fields |= {"mean_from_v2um2": max(mean.low, 0.0), "mean_to_v2um2": mean.high}
    for name, share in PERCENTILES.items():
        if found := percentile(totals, share):
            found = found.with_shared_error(float(noise["total_common"].mean()))
            fields[f"nf_total_{name}_v2um2"] = found.estimate(NF_UNIT)
            fields |= {f"{name}_from_v2um2": found.low, f"{name}_to_v2um2": found.high}
    return fields


def count_dies(noise: Digest) -> int:
    return len(np.unique(noise["die"]))


def _mean(noise: Digest) -> Interval:
    mean = skewed_mean(*_of_each_die(noise, "nf_total_error"))
    return mean.with_shared_error(float(noise["total_common"].mean()))


def _of_each_die(noise: Digest, error: str) -> tuple[Array, Array]:
    """Totals and their errors. A transistor that has several rows counts once."""
    _, die, rows = np.unique(noise["die"], return_inverse=True, return_counts=True)
    errors = np.sqrt(np.bincount(die, noise[error] ** 2))
    return np.bincount(die, noise["nf_total"]) / rows, errors / rows
