"""The fitted devices and points of a campaign, joined into one analysis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from fetnoise.data import (
    Analysis,
    Calibration,
    CheckResult,
    ConditionResult,
    DeviceResult,
    LotResult,
    PointResult,
    Settings,
    TrendResult,
)
from ._conditions import Condition, Family, bias_fields, find_families, others_flag
from ._device_noise import number_dies, with_pooled_noise
from ._dies import summarise_dies
from ._digest import Digest
from ._lots import spread_area_exponent, summarise_lots
from ._pooled_noise import pooled_noise
from ._process import summarise_process
from ._trends import fit_trend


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
    die = number_dies(fitted.devices)
    # Devices of unknown polarity come last, since they have no rows of process or conditions.
    families = sorted(find_families(devices, points, die), key=lambda each: not each.polarity)
    every = [(family, condition) for family in families for condition in family.conditions]
    lots = summarise_lots(every, devices, fitted.points)
    trends, conditions = [], list[ConditionResult]()
    for family in families:
        if not family.polarity:
            continue
        # A family with no points still has a trend, whose flags say what is missing.
        chosen = [each.points for each in family.conditions] or [points[:0]]
        fits = [fit_trend(devices, each, family.polarity, family.kelvin) for each in chosen]
        flags = others_flag(family.conditions) + fits[0].flags
        trends.append(replace(fits[0], **bias_fields(chosen[0]), flags=flags))
        for condition, trend in zip(family.conditions, fits, strict=False):
            own_lots = [lot for lot in lots if lot.condition_row == len(conditions)]
            conditions.append(_condition_result(family, condition, trend, own_lots))
    return Analysis(
        settings=settings,
        points=fitted.points,
        devices=keep(with_pooled_noise(fitted.devices, families)),
        process=tuple(summarise_process(each, devices) for each in families if each.polarity),
        trends=tuple(trends),
        dies=summarise_dies(fitted.devices, devices, families, die),
        conditions=tuple(conditions),
        lots=lots,
        checks=tuple(fitted.checks),
        flags=tuple(dict.fromkeys(flag for each in calibrations for flag in each.flags)),
    )


def _condition_result(
    family: Family, condition: Condition, trend: TrendResult, lots: Sequence[LotResult]
) -> ConditionResult:
    flags = list(trend.flags)
    fields = vars(trend) | pooled_noise(condition, flags)
    fields["flags"] = tuple(flags)
    return ConditionResult(
        **fields,
        main=condition is family.conditions[0],
        devices=len(condition.noise),
        points=len(condition.points),
        spread_area_exponent=spread_area_exponent(lots),
    )
