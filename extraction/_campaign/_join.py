"""The fitted devices and points of a campaign, joined into one analysis."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from fetnoise.data import (
    Analysis,
    Calibration,
    CheckResult,
    DeviceResult,
    Estimate,
    PointResult,
    Settings,
    flag,
)
from ._derived import NF_UNIT
from ._dies import summarise_dies
from ._digest import Digest
from ._process import fill_in_nf, summarise_process
from ._trends import fit_trends


@dataclass(frozen=True)
class Fitted:
    """A campaign's records, and the samples of them that are all that joining keeps in memory."""

    devices: Sequence[DeviceResult]
    digest_devices: Digest
    points: Sequence[PointResult]
    digest_points: Digest
    checks: Sequence[CheckResult] = ()


def join_results(
    fitted: Fitted,
    calibrations: Iterable[Calibration],
    settings: Settings,
    keep: Callable[[Iterable[DeviceResult]], Sequence[DeviceResult]] = tuple,
) -> Analysis:
    """`keep` takes the finished devices as they come."""
    devices, points = fitted.digest_devices, fitted.digest_points
    fill_in_nf(devices, points)
    process = summarise_process(devices, points)
    return Analysis(
        settings=settings,
        points=fitted.points,
        devices=keep(map(_with_pooled_nf, fitted.devices, devices)),
        process=process,
        trends=fit_trends(devices, points, process),
        dies=summarise_dies(fitted.devices, devices),
        checks=tuple(fitted.checks),
        flags=tuple(dict.fromkeys(flag for each in calibrations for flag in each.flags)),
    )


def _with_pooled_nf(device: DeviceResult, sample: Digest) -> DeviceResult:
    nf, sigma, spread = (float(sample[name]) for name in ("nf", "nf_sigma", "nf_spread"))
    if math.isnan(nf):
        no_nf = flag("no_nf", "no point of this device gave one that can be trusted")
        return replace(device, flags=(*device.flags, no_nf))
    return replace(
        device,
        nf_v2um2=Estimate(nf, nf * sigma, NF_UNIT),
        nf_spread=None if math.isnan(spread) else spread,
    )
