"""Number fluctuation with correlated mobility against Hooge's model.

Both are fitted to ln Nf. That is ln(W·L·f·S_Id/I_D²) less 2·ln(g_m/I_D), so the residuals are
the same, and drain-current and gate-referred points are alike.
"""

import math

import numpy as np

from fetnoise.data import Array, flag
from .._stats._random_effects import pool, regress, student
from ._channel import is_tilted, uneven_factor
from ._digest import Digest, having
from ._few_traps import counting_error
from ._hooge_trend import hooge_shape, hooge_trend
from ._number_trend import number_trend
from ._trend_points import FEWEST_FOR_A_MODEL, Fields, observed_nf, within_devices

# Neither model is good to better than this, in rms of the logarithm.
_LEAST_DIFFERENCE = 0.1
_SIGMAS = 3.0
# How far `hooge_weight` may lie from the favoured model.
_NEAR = 1 / 3
# From this share of points with bumps, the devices count as having few traps.
_BUMPY_SHARE = 0.2
_OF_THE_ACCESS = ("access_ohm2", "access_limit_ohm2", "access_width_um")


def flicker_models(samples: Digest, flags: list[str]) -> Fields:
    samples = _with_levels(having(samples, "id_over_gm", "source"), flags)
    number, model = number_trend(samples, flags)
    sure = np.isfinite(samples["inversion"] * samples["sweep_n"])
    found = number | _verdict(samples[sure], model[sure], flags)
    found |= hooge_trend(samples[sure], flags, ruled_out=found.get("verdict") == "number")
    if found.get("verdict") == "hooge":
        # What the losing model takes for access noise is only its own misfit.
        found = {name: value for name, value in found.items() if name not in _OF_THE_ACCESS}
        if "trap_density_per_ev_cm3" in found:
            flags.append(flag("traps_not_favoured"))
    return found | {"number_points": len(samples)} | _reference(samples, flags)


def _with_levels(samples: Digest, flags: list[str]) -> Digest:
    """The points that have a level in `nf`, with the error of counting their traps."""
    bumpy = samples["bumps"] == 1
    if not bumpy.any() or bumpy.mean() < _BUMPY_SHARE:
        # A rare bump's Nf lacks part of the noise, and its total covers another band.
        return having(samples[~bumpy], "nf")
    flags.append(flag("few_traps", f"{bumpy.sum()} of {len(samples)} points"))
    samples = having(samples, "whole").copy()
    if len(samples):
        uneven, _ = uneven_factor(samples["source"], 0.0, samples["drain"])
        # Ω and the access resistance add least to the points with the lowest I_D/g_m.
        lowest = samples["id_over_gm"] <= np.median(samples["id_over_gm"])
        level = float(np.mean((samples["whole"] / uneven)[lowest]))
        error = counting_error(level, samples["capacitance"], samples["area"], samples["decades"])
        # Another bias brings other traps into play, so the count's error is each point's too.
        samples["nf"], samples["nf_sigma"] = (
            samples["whole"],
            np.hypot(samples["whole_sigma"], error),
        )
        samples["count_sigma"] = error
    return samples


def _reference(samples: Digest, flags: list[str]) -> Fields:
    if not len(samples) or samples["count_sigma"].any():
        return {}
    hertz = float(np.median(samples["reference"]))
    pooled = pool(samples["exponent"], samples["exponent"] * samples["exponent_sigma"])
    if pooled and is_tilted(exponent := pooled.constant("1")):
        flags.append(flag("density_at_frequency", f"{hertz:g} Hz, exponent {exponent.value:.2f}"))
    return {"reference_hz": hertz}


def _verdict(samples: Digest, number: Array, flags: list[str]) -> Fields:
    """Fit a blend of the two shapes, and see which of them it rules out."""
    found: Fields = {}
    reason = "too few points have an Nf, a g_m and an inversion coefficient"
    if len(samples) >= FEWEST_FOR_A_MODEL:
        hooge, error = hooge_shape(samples)
        difference = hooge - number
        # A difference that only the errors of the shapes make would decide by chance.
        blur = math.sqrt(np.mean(error**2 + (2 * samples["gm_sigma"]) ** 2))
        reason = "the two models have nearly the same shape over these points"
        if difference.std() > max(_LEAST_DIFFERENCE, _SIGMAS * blur):
            fit = regress(observed_nf(samples, number, error), difference - difference.mean())
            swept = within_devices(samples, difference)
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
