"""The fit of number fluctuation, with correlated mobility and the access resistance, to ln Nf."""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Array, Estimate
from fetnoise.physics import access_noise, drop_between, thermal_voltage
from .._stats._random_effects import Regression, regress
from ._channel import uneven_factor
from ._derived import NF_UNIT
from ._digest import Digest
from ._trend_points import observed_nf

_MAX_ITERATIONS = 40
# Real channels follow a long one's K only roughly, so each point is doubted by this share of ln K.
# The points that need least correction then weigh most.
_DOUBT = 0.3


@dataclass(frozen=True)
class NumberFit:
    """The estimates mean something only if the fit has `settled`."""

    flat_band: Estimate
    omega: Estimate
    access: Estimate | None
    # ln Nf of the model at each point.
    model: Array
    regression: Regression
    settled: bool


def widths_um(samples: Digest) -> Array:
    return np.asarray(samples["squares"] * samples["length"])


def access_shape(samples: Digest) -> Array:
    """Nf for an f·S_R of 1 Ω² at the median width; zero outside the linear region.

    The resistance and its relative noise each go as 1/W, so S_R goes as 1/W³.
    """
    drain_v = thermal_voltage(samples["kelvin"]) * drop_between(samples["source"], samples["drain"])
    scale = (np.median(widths_um(samples)) / widths_um(samples)) ** 3
    relative = access_noise(scale, samples["current"], drain_v)
    return np.where(
        samples["linear"] == 1, relative * samples["area"] * samples["id_over_gm"] ** 2, 0
    )


def fit_number(samples: Digest, access: Array | None = None) -> NumberFit:
    """With `access`, from `access_shape`, the access resistance's noise is fitted too.

    K's error is the same in all devices and has a shape, so it is carried by fitting again.
    """
    uneven, error = uneven_factor(samples["source"], samples["source_sigma"], samples["drain"])
    samples = samples.copy()
    samples["nf_sigma"] = np.hypot(samples["nf_sigma"], _DOUBT * np.log(uneven))
    best, moved = (_fit(samples, each, access) for each in (uneven, uneven * np.exp(error)))
    return NumberFit(
        widened(best.flat_band, moved.flat_band),
        widened(best.omega, moved.omega),
        best.access and moved.access and widened(best.access, moved.access),
        best.model,
        best.regression,
        best.settled and moved.settled,
    )


def widened(estimate: Estimate, other: Estimate) -> Estimate:
    """The estimate, with the way to the other's value added to its error."""
    sigma = math.hypot(estimate.sigma, other.value - estimate.value)
    return Estimate(estimate.value, sigma, estimate.unit)


def _fit(samples: Digest, uneven: Array, access: Array | None) -> NumberFit:
    """Gauss and Newton's method.

    The unknowns are `share`, which is Ω·u/(1 + Ω·u) at the largest u = I_D/g_m and so stays between
    −1 and 1 where Ω runs away, and `part`, the access noise's largest value over the level.
    """
    top = float(samples["id_over_gm"].max())
    ratio = samples["id_over_gm"] / top
    resistive = np.zeros(len(samples)) if access is None else access / access.max()

    def shape(share: float, part: float) -> Array:
        root = 1 + share * (ratio - 1)
        return np.asarray(root**2 + (uneven - 1) * (1 - share) ** 2 + part * resistive)

    share, part, settled = 0.0, 0.0, False
    for _ in range(_MAX_ITERATIONS):
        now = shape(share, part)
        by_share = 2 * ((1 + share * (ratio - 1)) * (ratio - 1) - (uneven - 1) * (1 - share))
        columns = [by_share / now] if access is None else [by_share / now, resistive / now]
        fit = regress(observed_nf(samples, np.log(now), samples["count_sigma"]), *columns)
        steps, sigmas = fit.coefficients[1:], np.sqrt(np.diag(fit.covariance))[1:]
        settled = bool(np.all(np.abs(steps) < 0.01 * np.minimum(sigmas, 1 - share)))
        if settled or 1 - abs(share) < 1e-3:
            break
        step = np.append(steps, 0.0)[:2]
        # No step goes more than halfway to a bound, or takes half of a point's noise away.
        while abs(share + 2 * step[0]) > 1 or np.any(
            shape(share + step[0], part + step[1]) < now / 2
        ):
            step /= 2
        share, part = share + float(step[0]), part + float(step[1])

    def estimate(value: float, gradient: list[float], unit: str) -> Estimate:
        slopes = np.array(gradient[: len(fit.covariance)])
        return Estimate(value, math.sqrt(abs(slopes @ fit.covariance @ slopes)), unit)

    level, rest = math.exp(fit.coefficients[0]), 1 - share
    flat_band, each = level * rest**2, 0.0 if access is None else level / float(access.max())
    return NumberFit(
        estimate(flat_band, [flat_band, -2 * flat_band / rest, 0], NF_UNIT),
        estimate(share / rest / top, [0, 1 / rest**2 / top, 0], "1/V"),
        None if access is None else estimate(part * each, [part * each, 0, each], "ohm^2"),
        np.log(level * now),
        fit,
        settled,
    )
