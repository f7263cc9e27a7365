"""One point as a card sees it: the drain current's total noise, in a band."""

from dataclasses import dataclass

import numpy as np

from fetnoise.data import (
    Band,
    DeviceResult,
    Estimate,
    PointResult,
    has_flag,
)
from .._campaign._derived import product, scaled
from .._campaign._digest import trusted
from .._spectrum._curves import excess_density

_BAND_STEPS = 257


@dataclass(frozen=True)
class CardPoint:
    result: PointResult
    device: DeviceResult
    # The drain current's `total_flicker`, and the band that it holds in.
    total: Estimate
    band: Band
    # What refers the point's densities to the drain: 1, or g_m² from the gate.
    to_drain: float
    current_a: float
    width_um: float
    length_um: float
    oxide_m: float | None


def is_resolved(point: CardPoint) -> bool:
    """Whether its total is far enough from zero to have a logarithm."""
    return point.total.value > 2 * point.total.sigma


def has_bare_white(result: PointResult, few_traps: bool) -> bool:
    """A raised white level where no trap shows is likelier the bench's floor than fast traps."""
    return not few_traps and has_flag(result.flags, "white_not_channel")


def card_point(result: PointResult, device: DeviceResult, few_traps: bool) -> CardPoint | str:
    """The point, or why it cannot be used."""
    current, gm = result.drain_current_a, result.transconductance_s
    if not trusted(result):
        return "a bias or g_m that is not trusted"
    if has_flag(result.flags, "total_band_not_covered"):
        return "a spectrum that does not cover the total's band"
    if not (found := _total(result, few_traps)):
        return "no flicker noise resolved"
    if not current:
        return "no drain_current_a"
    if not (device.width_um and device.length_um):
        return "no width_um or length_um"
    to_drain = Estimate(1.0, 0.0, "A^2/Hz")
    if is_voltage(result):
        # Of the voltages, only a gate-referred one has an Nf.
        if not (result.nf_v2um2 or result.nf_total_v2um2):
            return "a voltage that is not gate-referred (quantity svg)"
        if not gm:
            return "gate-referred noise and no g_m (transconductance_s, or a sweep)"
        to_drain = product(1.0, "A^2/Hz", (gm, 2))
    return CardPoint(
        result=result,
        device=device,
        total=scaled(found[0], to_drain),
        band=found[1],
        to_drain=to_drain.value,
        current_a=abs(current),
        width_um=device.width_um,
        length_um=device.length_um,
        oxide_m=device.oxide_thickness_nm * 1e-9 if device.oxide_thickness_nm else None,
    )


def _total(result: PointResult, few_traps: bool) -> tuple[Estimate, Band] | None:
    """The fitted curve stands in for a total that was not stored, or that counts a floor."""
    low, high = (
        result.total_low_hz or result.band_low_hz,
        result.total_high_hz or result.band_high_hz,
    )
    if not (low and high):
        return None
    if result.total_flicker and not has_bare_white(result, few_traps):
        return result.total_flicker, Band(low, high)
    if not result.flicker:
        return None
    frequency = np.geomspace(low, high, _BAND_STEPS)
    levels = excess_density(result, frequency) * frequency / result.reference_hz
    mean = float(np.mean(levels[1:] + levels[:-1]) / 2)
    total = Estimate(mean, mean * result.flicker.relative_sigma)
    return total, Band(low, high)


def is_voltage(result: PointResult) -> bool:
    return result.unit == "V^2/Hz"
