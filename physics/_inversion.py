"""A long channel's charge at any bias.

The model is that of Enz, Krummenacher and Vittoz, "An analytical MOS transistor model valid in all
regions of operation and dedicated to low-voltage and low-current applications", in terms of charge.
A charge q is in units of 2n·C'ox·φt, and `drop` is |V_DS|/φt. The two ends are tied by
drop = 2(q_s − q_d) + ln(q_s/q_d).
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ._constants import Array, Same, Values

# The bracket of ln(q_s + q_d), which holds every current that can be measured.
_LOG_SUMS = (-80.0, 20.0)


def source_charge(inversion: Same) -> Same:
    """q, the charge at the source over 2n·C'ox·φt, from IC = q² + q."""
    return 2 * inversion / ((1 + 4 * inversion) ** 0.5 + 1)


def mean_charge_share(inversion: Same) -> Same:
    """A saturated channel's mean charge over its source's: 1/2 in weak, 2/3 in strong inversion."""
    charge = source_charge(inversion)
    return (1 / 2 + 2 / 3 * charge) / (1 + charge)


def saturation_drop(source: Same) -> Same:
    """The V_DS/φt from which the channel counts as saturated."""
    return 2 * source + 4


def drop_between(source: Values, drain: Values) -> Array:
    """The V_DS/φt that leaves these charges at the ends."""
    return np.asarray(2 * (source - drain) + np.log(source / drain))


def channel_current(source: Same, drain: Same) -> Same:
    """I_D/I_spec, with I_spec = 2n·β·φt²."""
    return (source - drain) * (1 + source + drain)


def mean_charge(source: Same, drain: Same) -> Same:
    """The mean of q along the channel."""
    squares = source**2 + source * drain + drain**2
    return (2 / 3 * squares + (source + drain) / 2) / (1 + source + drain)


def charges_from_sum(total: float, drop: float) -> tuple[float, float]:
    """q_s and q_d from their sum, which is I_D/(g_m·n·φt) − 1. `drop` may be infinite."""
    # With h = ln(q_s/q_d)/2 the ends are tied by h + total·tanh h = drop/2. That is concave in h,
    # so Newton's method rises to the root from below.
    target = min(drop, 2 * total + 100) / 2
    half_log = max(target / (1 + total), target - total)
    for _ in range(50):
        tanh = math.tanh(half_log)
        step = (target - half_log - total * tanh) / (1 + total * (1 - tanh**2))
        half_log += step
        if step < 1e-12 * half_log:
            break
    ratio = math.exp(-2 * half_log)
    return total / (1 + ratio), total * ratio / (1 + ratio)


def charges_from_current(current: float, drop: float) -> tuple[float, float]:
    """q_s and q_d from I_D/I_spec."""
    return _charges_where(channel_current, current, drop)


def charges_from_y_function(current: float, id_over_gm: float, drop: float) -> tuple[float, float]:
    """q_s and q_d from I_D/I_spec and I_D/(g_m·n·φt).

    In the linear region, mobility reduction and series resistance lower the first by as much as
    they raise the second, so their product is free of both (Ghibaudo, "New method for the
    extraction of MOSFET parameters").
    """

    def product(source: float, drain: float) -> float:
        return channel_current(source, drain) * (1 + source + drain)

    return _charges_where(product, current * id_over_gm, drop)


def _charges_where(
    rising: Callable[[float, float], float], value: float, drop: float
) -> tuple[float, float]:
    def excess(log_sum: float) -> float:
        return math.log(rising(*charges_from_sum(math.exp(log_sum), drop)) / value)

    lowest, highest = _LOG_SUMS
    if not excess(lowest) < 0 < excess(highest):
        return math.nan, math.nan
    return charges_from_sum(math.exp(scipy.optimize.brentq(excess, *_LOG_SUMS, xtol=1e-9)), drop)
