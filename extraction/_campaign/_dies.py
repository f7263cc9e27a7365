"""The same device across the dies of a wafer, and across wafers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fetnoise.data import DeviceResult, DieSummary, Estimate, flag, is_on_a_die, temperature_levels
from ._derived import NF_UNIT
from ._digest import Digest, having, median_kelvin

# How much less sure a median is than a mean, for a normal distribution.
_MEDIAN_PENALTY = np.sqrt(np.pi / 2)


@dataclass
class _Copies:
    """Of one device on one wafer. A die that has several sweeps has several rows."""

    rows: list[int] = field(default_factory=list)
    dies: set[tuple[int | None, int | None]] = field(default_factory=set)


def summarise_dies(devices: Iterable[DeviceResult], samples: Digest) -> tuple[DieSummary, ...]:
    """A row for each device on each wafer, and one over all its wafers where it is on several."""
    designs: dict[tuple[str, float | None], dict[tuple[str, str], _Copies]] = defaultdict(
        lambda: defaultdict(_Copies)
    )
    levels = temperature_levels(samples["kelvin"])
    for row, device in enumerate(devices):
        if is_on_a_die(device):
            level = levels.get(device.temperature_k)
            copies = designs[device.device, level][device.lot, device.wafer]
            copies.rows.append(row)
            copies.dies.add((device.die_x, device.die_y))
    rows = []
    for (name, _), wafers in designs.items():
        rows += [_summary(name, *wafer, [copies], samples) for wafer, copies in wafers.items()]
        if len(wafers) > 1:
            rows.append(_summary(name, "", "", list(wafers.values()), samples))
    return tuple(rows)


def _summary(name: str, lot: str, wafer: str, wafers: list[_Copies], samples: Digest) -> DieSummary:
    dies = samples[[row for copies in wafers for row in copies.rows]]
    nf, nf_spread = _log_normal(dies, "nf", NF_UNIT)
    n, n_spread = _log_normal(dies, "n", "1")
    current, current_spread = _log_normal(dies, "threshold", "A")
    missing = np.isnan(dies["nf"]).sum()
    return DieSummary(
        device=name,
        temperature_k=median_kelvin(dies),
        lot=lot,
        wafer=wafer,
        wafers=len(wafers),
        dies=sum(len(copies.dies) for copies in wafers),
        nf_v2um2=nf,
        nf_spread=nf_spread,
        n=n,
        n_spread=n_spread,
        threshold_current_a=current,
        threshold_current_spread=current_spread,
        flags=(flag("dies_missing", f"{missing} of {len(dies)}"),) if nf and missing else (),
    )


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
