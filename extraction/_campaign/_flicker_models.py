"""Number fluctuation with correlated mobility against Hooge's model.

Both are fitted to ln Nf. That is ln(W·L·f·S_Id/I_D²) less 2·ln(g_m/I_D), so the residuals are
the same, and drain-current and gate-referred points are alike.
"""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Array, Estimate, flag
from fetnoise.physics import CHARGE, mean_charge_share, source_charge, thermal_voltage
from .._stats._random_effects import Regression, group_means, regress, student
from ._derived import NF_UNIT
from ._digest import Digest, having
from ._trend_points import CURVE_POINTS, Fields, observed_nf

_FEWEST = 5
# The least ratio of the largest I_D/g_m to the smallest that gives Ω, and of IC for α_H.
_NARROWEST = 1.5
_NEEDED = f"it needs {_FEWEST}, over a factor of {_NARROWEST:g}"
_WIDEST_FLAT_BAND_ERROR = 0.5
# Neither model is good to better than this, in rms of the logarithm.
_LEAST_DIFFERENCE = 0.1
_SIGMAS = 3.0
# How far `hooge_weight` may lie from the favoured model.
_NEAR = 1 / 3
_MAX_ITERATIONS = 30


@dataclass(frozen=True)
class _NumberFit:
    # Ω·u/(1 + Ω·u) at the largest u = I_D/g_m. It stays between −1 and 1 where Ω runs away.
    share: float
    # ln Nf over its value at that u.
    shape: Array
    fit: Regression
    settled: bool


def flicker_models(samples: Digest, flags: list[str]) -> Fields:
    samples = having(samples, "nf", "id_over_gm")
    placed = having(samples, "inversion", "n", "kelvin")
    found = {"number_points": len(samples), "hooge_points": len(placed)}
    return found | _number(samples, flags) | _hooge(placed, flags) | _verdict(placed, flags)


def _spans(values: Array) -> bool:
    return len(values) >= _FEWEST and bool(values.max() >= _NARROWEST * values.min())


def _fit_number(samples: Digest) -> _NumberFit:
    """Gauss and Newton's method; no step goes more than halfway to a bound."""
    below = samples["id_over_gm"] / samples["id_over_gm"].max() - 1
    share = 0.0
    for _ in range(_MAX_ITERATIONS):
        root = 1 + share * below
        shape, columns = 2 * np.log(root), [2 * below / root] if below.min() < -1e-6 else []
        fit = regress(observed_nf(samples, shape), *columns)
        step = fit.slope(0) if columns else Estimate(0.0, math.inf)
        if abs(step.value) < 0.01 * min(step.sigma, 1 - share):
            return _NumberFit(share, shape, fit, settled=True)
        share += float(np.clip(step.value, (-1 - share) / 2, (1 - share) / 2))
        if 1 - abs(share) < 1e-3:
            break
    return _NumberFit(share, shape, fit, settled=False)


def _number(samples: Digest, flags: list[str]) -> Fields:
    ratio = samples["id_over_gm"]
    if _spans(ratio) and (number := _fit_number(samples)).settled:
        fit, rest, top = number.fit, 1 - number.share, float(ratio.max())
        gradient = np.array([1, -2 / rest])
        error = math.sqrt(gradient @ fit.covariance @ gradient)
        # Two devices at one bias each would give their own difference as Ω.
        checked = fit.between_freedom > 0 or _within_devices(samples, ratio)
        if checked and error < _WIDEST_FLAT_BAND_ERROR:
            level, omega = math.exp(fit.coefficients[0]) * rest**2, number.share / rest / top
            curve = np.geomspace(1 / top, 1 / ratio.min(), CURVE_POINTS)
            return {
                "flat_band_v2um2": Estimate(level, level * error, NF_UNIT),
                "omega_per_v": Estimate(omega, fit.slope(0).sigma / rest**2 / top, "1/V"),
                "number_spread": fit.spread,
                "number_curve_gm_over_id": curve,
                "number_curve": level * (curve + omega) ** 2,
            }
    flags.append(flag("no_number_fit", f"{_NEEDED} in g_m/I_D, that follow the model"))
    return {}


def _hooge_shape(samples: Digest) -> tuple[Array, Array]:
    """ln((I_D/g_m)²·C'ox/Q_i), with Q_i the channel's mean charge; and its device's error."""

    def charge_v(inversion: Array) -> Array:
        at_source = 2 * samples["n"] * thermal_voltage(samples["kelvin"]) * source_charge(inversion)
        return np.asarray(at_source * mean_charge_share(inversion))

    charge = charge_v(samples["inversion"])
    moved = np.log(charge_v(samples["inversion"] * (1 + samples["inversion_sigma"])) / charge)
    return np.log(samples["id_over_gm"] ** 2 / charge), np.hypot(moved, samples["n_sigma"])


def _hooge(samples: Digest, flags: list[str]) -> Fields:
    if not _spans(samples["inversion"]):
        flags.append(flag("no_hooge_fit", f"{_NEEDED} in that coefficient"))
        return {}
    shape, error = _hooge_shape(samples)
    fit = regress(observed_nf(samples, shape, error))
    level = fit.level("V um^2")
    # The model ties the noise to IC, so the curve takes the measured g_m/I_D at each IC.
    log_inversion, log_ratio = np.log(samples["inversion"]), np.log(samples["id_over_gm"])
    edges = np.linspace(log_inversion.min(), log_inversion.max(), CURVE_POINTS)
    bins = np.unique(np.digitize(log_inversion, edges), return_inverse=True)[1]
    x, y = (np.bincount(bins, v) / np.bincount(bins) for v in (-log_ratio, shape - 2 * log_ratio))
    found = {
        "hooge_level_v_um2": level,
        "hooge_spread": fit.spread,
        "hooge_curve_gm_over_id": np.exp(x),
        "hooge_curve": level.value * np.exp(y),
    }
    known = having(samples, "capacitance")
    if len(known) < _FEWEST:
        flags.append(flag("no_hooge_alpha"))
        return found
    shape, error = _hooge_shape(known)
    shape += np.log(CHARGE / known["capacitance"] * 1e12)
    return found | {"hooge_alpha": regress(observed_nf(known, shape, error)).level("1")}


def _verdict(samples: Digest, flags: list[str]) -> Fields:
    """Fit a blend of the two shapes, and see which of them it rules out."""
    found: Fields = {}
    reason = "too few points have an Nf, a g_m and an inversion coefficient"
    if len(samples) >= _FEWEST:
        number, (hooge, error) = _fit_number(samples).shape, _hooge_shape(samples)
        difference = hooge - number
        # A difference that only the errors of the shapes make would decide by chance.
        blur = math.sqrt(np.mean(error**2 + (2 * samples["gm_sigma"]) ** 2))
        reason = "the two models have nearly the same shape over these points"
        if difference.std() > max(_LEAST_DIFFERENCE, _SIGMAS * blur):
            fit = regress(observed_nf(samples, number, error), difference - difference.mean())
            swept = _within_devices(samples, difference)
            freedom = fit.within_freedom - 1 if swept else fit.between_freedom - 1  # Ω took one.
            reason = "the points scatter too much to rule either model out"
            if freedom > 0:
                weight = found["hooge_weight"] = fit.slope(0)
                reach = student(freedom, _SIGMAS) * weight.sigma
                for verdict, place in (("number", 0), ("hooge", 1)):
                    if abs(weight.value - place) < _NEAR and abs(weight.value - 1 + place) > reach:
                        return found | {"verdict": verdict}
                if min(abs(weight.value), abs(weight.value - 1)) > reach:
                    reason = "neither model has the shape of these points"
    flags.append(flag("model_undecided", reason))
    return found


def _within_devices(samples: Digest, values: Array) -> bool:
    """Whether the values differ more within devices than between them."""
    device = samples["device"].astype(np.intp)
    means = group_means(device, values[:, None], np.ones(len(values)))[:, 0]
    return bool((values - means).var() > means.var())
