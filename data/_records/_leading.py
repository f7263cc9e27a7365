"""Which results a summary of an analysis puts first."""

from ._pooled import Analysis, LotResult
from ._trends import TrendResult

# Below this, a sweep of the gate is in the linear region but for its first few steps.
_LOW_DRAIN_V = 0.25
# A gate of this area, or a spread between dies of this size, means that there are few traps.
_SMALL_UM2, _WIDE_SPREAD = 1.0, 0.25


def linear_trends(analysis: Analysis) -> list[TrendResult]:
    """The main conditions that lie in the linear region, and that a flicker model was fitted to."""
    return [
        each
        for each in analysis.trends
        if _is_linear(each)
        and (each.trap_density_per_ev_cm3 or each.flat_band_v2um2 or each.hooge_level_v_um2)
    ]


def has_small_lots(analysis: Analysis) -> bool:
    """Whether some lot's dies have so few traps that only the total Nf describes them."""
    return any(_is_small(lot) for lot in analysis.lots if lot.nf_total_v2um2)


def _is_linear(trend: TrendResult) -> bool:
    if trend.noise_region or trend.noise_drain_to_v is None:
        return trend.noise_region == "linear"
    return abs(trend.noise_drain_to_v) < _LOW_DRAIN_V


def _is_small(lot: LotResult) -> bool:
    spread = lot.relative_spread
    return lot.area_um2 <= _SMALL_UM2 or bool(spread and spread.value > _WIDE_SPREAD)
