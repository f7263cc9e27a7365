"""All dies of one size at one condition, and how their spread goes with area."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fetnoise.data import Estimate, LotResult, PointResult, flag
from .._stats._random_effects import Observed, regress
from ._conditions import Condition, Family, runs
from ._digest import Digest
from ._lot_spectra import FEWEST_DIES, lot_spectra
from ._pooled_noise import PERCENTILES, count_dies, distribution, total_noise
from ._trend_points import Fields

# The least range of areas that gives an exponent.
_NARROWEST = 1.5


def summarise_lots(
    conditions: Sequence[tuple[Family, Condition]], devices: Digest, points: Iterable[PointResult]
) -> tuple[LotResult, ...]:
    """A row for each size and oxide of which a condition has several dies.

    `conditions` starts with those of `Analysis.conditions`, in their order.
    """
    found = [
        (family, row, lot)
        for row, (family, condition) in enumerate(conditions)
        for lot in _by_size(condition, devices)
    ]
    spectra = lot_spectra([lot for _, _, lot in found], points)
    return tuple(
        _summary(*each, devices, fields) for each, fields in zip(found, spectra, strict=True)
    )


def spread_area_exponent(lots: Iterable[LotResult]) -> Estimate | None:
    """The power of the area that the relative spread follows, among lots of one oxide."""
    known = [(lot, lot.relative_spread) for lot in lots if lot.relative_spread]
    areas = np.log([lot.area_um2 for lot, _ in known])
    if len({lot.oxide_thickness_nm for lot, _ in known}) != 1:
        return None
    if np.ptp(areas) < math.log(_NARROWEST):
        return None
    logs, errors = np.array([(math.log(each.value), each.relative_sigma) for _, each in known]).T
    return regress(Observed(logs, errors, np.arange(len(logs))), areas - areas.mean()).slope(0)


def _by_size(condition: Condition, devices: Digest) -> list[Condition]:
    rows = condition.noise["device"].astype(np.intp)
    rows = rows[np.isfinite(devices["area"][rows])]
    kinds = np.nan_to_num([devices[name][rows] for name in ("area", "length", "oxide")]).T
    kind = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(kind, kind="stable")
    lots = (condition.of(rows[order[part]]) for part in runs(kind[order]))
    return [lot for lot in lots if count_dies(lot.noise) >= FEWEST_DIES]


def _summary(
    family: Family, condition_row: int, lot: Condition, devices: Digest, spectra: Fields
) -> LotResult:
    first, flags = devices[int(lot.noise["device"][0])], list[str]()
    fields = total_noise(lot, None, flags) | distribution(lot.noise)
    absent = [name for name in PERCENTILES if f"{name}_to_v2um2" not in fields]
    if absent and "nf_total_v2um2" in fields:
        flags.append(flag("few_dies", "no " + " or ".join(absent)))
    return LotResult(
        polarity=family.polarity,
        temperature_k=family.kelvin,
        condition_row=condition_row if family.polarity else None,
        width_um=float(first["width"]),
        length_um=float(first["length"]),
        area_um2=float(first["area"]),
        oxide_thickness_nm=None if math.isnan(first["oxide"]) else float(first["oxide"]),
        dies=count_dies(lot.noise),
        **fields,
        **spectra,
        flags=tuple(flags),
    )
