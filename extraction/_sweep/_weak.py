"""What weak and moderate inversion give: the peak of g_m/I_D, and the specific current."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Estimate, flag
from fetnoise.physics import channel_current, charges_from_sum
from ._cleaning import CleanSweep
from ._slopes import Tangent, log_slope, secant, steepest

# g_m/I_D over its peak at an inversion coefficient of one.
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_LOG_4 = float(np.log(4))
# Shares of the slope that the floor may hide before n is flagged, and before it is withheld.
_DOUBTFUL = 0.04
_NO_PLATEAU = 0.2


def weak_inversion(curve: CleanSweep, flags: list[str]) -> Tangent | None:
    """The steepest tangent to ln I_D, if the curve is exponential there."""
    log = np.log(curve.current)
    tangent = steepest(curve, log, 1 / curve.current)
    hidden = _hidden_share(curve, tangent) if tangent.slope > 4 * tangent.sigma else 1.0
    if hidden > _DOUBTFUL:
        outcome = "n is withheld" if hidden > _NO_PLATEAU else f"by up to {hidden:.0%}"
        if curve.floor_reached:
            flags.append(flag("floor_limited", outcome))
        else:
            flags.append(flag("no_weak_inversion", outcome))
    if hidden > _NO_PLATEAU:
        return None
    return replace(tangent, sigma=float(np.hypot(tangent.sigma, hidden * tangent.slope)))


def _hidden_share(curve: CleanSweep, tangent: Tangent) -> float:
    """How much steeper the curve may be below the tangent's stretch.

    Moderate inversion lowers the slope in proportion to √I_D, or faster. So the loss on going up
    in current bounds what is still to be gained, and so does the gain seen on going down.
    """
    log = np.log(curve.current)
    # With coarse steps the loss shows only from the next reading on.
    above = max(tangent.y + _LOG_4 / 2, log[np.argmax(log > tangent.y)])
    if above + _LOG_4 > log.max():
        return 1.0
    hidden = tangent.slope - float(secant(curve, np.array(above), _LOG_4))
    end = int(np.argmax(log > tangent.y - _LOG_4 / 2))
    if end >= 2:
        below = slice(min(int(np.argmax(log > tangent.y - 2.5 * _LOG_4)), end - 2), end)
        weight = (curve.current / np.hypot(curve.noise, curve.leakage_sigma))[below]
        line, covariance = np.polyfit(
            curve.gate_voltage[below] - tangent.x, log[below], 1, w=weight, cov="unscaled"
        )
        centre = np.average(log[below], weights=weight**2)
        shared = tangent.slope * curve.leakage_sigma / np.exp(centre)
        change = line[0] - tangent.slope
        error = np.sqrt(covariance[0, 0] + shared**2 + tangent.sigma**2)
        descent = tangent.y - centre
        # A change within the noise proves nothing. A clear loss shows that the peak was passed,
        # or else that leakage is left, whose effect falls as 1/I_D.
        if change < -3 * error:
            hidden = float(-change / np.expm1(descent))
        else:
            hidden = min(hidden, float((max(change, 0.0) + error) / -np.expm1(-descent / 2)))
    return max(hidden / tangent.slope, 0.0)


def specific_current(
    curve: CleanSweep, weak: Tangent, drop: float, flags: list[str]
) -> Estimate | None:
    """From the current at which g_m/I_D has fallen to 0.618 of its peak.

    There the charges at source and drain add up to 0.618. That current is I_spec in saturation,
    and a known share of it at a smaller `drop`, which is V_DS/φt.
    """
    target = _GOLDEN_RATIO * weak.slope
    top = float(np.log(curve.current.max()))
    levels = np.arange(weak.y, top - 1, 0.05)
    # The last crossing, since an edge transistor's hump makes an earlier one.
    above = np.flatnonzero(secant(curve, levels, 1.0) > target)
    if above.size and above[-1] < levels.size - 1:
        log_current = float(levels[above[-1]]) + 0.5
        local = log_slope(curve, log_current)
        if abs(target - local.value) < -local.trend:
            current = float(np.exp(log_current + (target - local.value) / local.trend))
            current /= channel_current(*charges_from_sum(_GOLDEN_RATIO, drop))
            error = float(np.hypot(local.sigma, _GOLDEN_RATIO * weak.sigma)) / -local.trend
            return Estimate(current, current * error, "A")
    flags.append(flag("no_moderate_inversion"))
    return None
