"""The same device across the dies of a wafer, and across wafers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from fetnoise.data import DeviceResult, DieSummary, Estimate, flag, is_on_a_die
from .._stats._random_effects import Rows
from ._conditions import Family, family_numbers, others_flag
from ._derived import NF_UNIT
from ._digest import Digest, having, median_kelvin
from ._pooled_noise import distribution, total_noise
from ._process import at_one_body_bias, oxides_flag
from ._trend_points import Fields

# How much less sure a median is than a mean, for a normal distribution.
_MEDIAN_PENALTY = np.sqrt(np.pi / 2)


def summarise_dies(
    devices: Iterable[DeviceResult], samples: Digest, families: Sequence[Family], die: Rows
) -> tuple[DieSummary, ...]:
    """A row for each device on each wafer, and one over all its wafers where it is on several."""
    designs: dict[tuple[str, int], dict[tuple[str, str], list[int]]] = defaultdict(
        lambda: defaultdict(list)
    )
    family_of = family_numbers(families)
    for row, device in enumerate(devices):
        if is_on_a_die(device):
            designs[device.device, int(family_of[row])][device.lot, device.wafer].append(row)
    summaries = []
    for (name, family), wafers in designs.items():
        groups = [(place, 1, np.array(rows)) for place, rows in wafers.items()]
        if len(wafers) > 1:
            groups.append((("", ""), len(wafers), np.sort(np.concatenate([*wafers.values()]))))
        summaries += [
            DieSummary(
                device=name,
                lot=lot,
                wafer=wafer,
                wafers=count,
                dies=len(np.unique(die[rows])),
                **_figures(families[family], rows, samples),
            )
            for (lot, wafer), count, rows in groups
        ]
    return tuple(summaries)


def _figures(family: Family, rows: Rows, samples: Digest) -> Fields:
    conditions = family.conditions_of(rows)
    flags = list(others_flag(conditions))
    swept = at_one_body_bias(samples[rows], flags)
    fields: Fields = {"temperature_k": median_kelvin(samples[rows])}
    fields["n"], fields["n_spread"] = _log_normal(swept, "n", "1")
    current, spread = _log_normal(swept, "threshold", "A")
    fields |= {"threshold_current_a": current, "threshold_current_spread": spread}
    if conditions:
        noise = conditions[0].noise
        nf, spread = _log_normal(noise, "nf", NF_UNIT)
        fields |= {"nf_v2um2": nf, "nf_spread": spread}
        fields |= total_noise(conditions[0], nf, flags) | distribution(noise)
        flags += oxides_flag(samples, noise)
        if nf and (missing := len(rows) - len(having(noise, "nf"))):
            flags.append(flag("dies_missing", f"{missing} of {len(rows)}"))
    return fields | {"flags": tuple(flags)}


def _log_normal(dies: Digest, name: str, unit: str) -> tuple[Estimate | None, float | None]:
    """The median, and the standard deviation of the logarithm."""
    known = having(dies, name)
    if not len(known):
        return None, None
    logs, error = np.log(known[name]), float(np.median(known[f"{name}_sigma"]))
    median = float(np.exp(np.median(logs)))
    if len(known) == 1:
        return Estimate(median, median * error, unit), None
    spread = float(logs.std(ddof=1))
    # A few dies can agree better than they were measured.
    sigma = median * float(_MEDIAN_PENALTY * max(spread, error) / np.sqrt(len(known)))
    return Estimate(median, sigma, unit), spread
