"""From a fit's solution to the estimates that it supports, and their flags."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import (
    REFERENCE_HZ,
    Array,
    Estimate,
    Flags,
    Lorentzian,
    Settings,
    SpectrumFit,
    flag_code,
)
from ._fitted import Solution
from ._model import EXPONENT, FIRST_BUMP, FLICKER, WHITE, Bins

_ONE_SIDED_95 = 1.645
# A level at 1 kHz that is less sure than this says nothing.
_WIDEST_ERROR = 1.0
_USUAL_EXPONENTS = (0.6, 1.6)


def spectrum_result(
    bins: Bins, solution: Solution, spurs_hz: Array | None, settings: Settings
) -> SpectrumFit:
    values, errors = solution.parameters, solution.errors

    def estimate(place: int, unit: str) -> Estimate | None:
        found = Estimate(float(values[place]), errors.sigma(place), unit)
        supported = place in solution.resolved and found.relative_sigma < _WIDEST_ERROR
        return found if supported else None

    def limit(place: int, found: Estimate | None) -> float | None:
        # A roll-off pulls a level down, and its limit with it.
        sound = not solution.scatter.misfit and (solution.resolved or not solution.flags)
        if found or not sound or settings.estimator != "likelihood":
            return None
        return float(values[place] + _ONE_SIDED_95 * errors.sigma(place))

    white, flicker = estimate(WHITE, bins.source.unit), estimate(FLICKER, bins.source.unit)
    fit = SpectrumFit(
        unit=bins.source.unit,
        spurs_hz=spurs_hz,
        flags=bins.source.measured.flags,
        white=white,
        flicker=flicker,
        exponent=estimate(EXPONENT, "1"),
        corner_hz=_corner(solution) if white and flicker else None,
        white_limit=limit(WHITE, white),
        flicker_limit=limit(FLICKER, flicker),
        lorentzians=_lorentzians(solution, bins.source.unit),
        band_low_hz=float(bins.frequency[0]),
        band_high_hz=float(bins.frequency[-1]),
        white_budget=errors.budget(WHITE, white.value) if white else None,
        flicker_budget=errors.budget(FLICKER, flicker.value) if flicker else None,
    )
    flags = (*solution.flags, *_flags(fit, bins, solution))
    return replace(fit, flags=fit.flags + flags) if flags else fit


def _lorentzians(solution: Solution, unit: str) -> tuple[Lorentzian, ...]:
    def estimate(place: int, unit: str) -> Estimate:
        return Estimate(float(solution.parameters[place]), solution.errors.sigma(place), unit)

    places = [p for p in range(FIRST_BUMP, len(solution.parameters), 2) if solution.parameters[p]]
    places.sort(key=lambda place: solution.parameters[place + 1])
    return tuple(Lorentzian(estimate(p, unit), estimate(p + 1, "Hz"), unit) for p in places)


def _corner(solution: Solution) -> Estimate | None:
    """Where flicker = white."""
    white, flicker, exponent = solution.parameters[: EXPONENT + 1].tolist()
    if exponent < 0.1:
        return None
    log_ratio = math.log(flicker / white) / exponent
    gradient = np.array([-1 / white, 1 / flicker, -log_ratio]) / exponent
    variance = gradient.dot(solution.errors.covariance[: EXPONENT + 1, : EXPONENT + 1]).dot(
        gradient
    )
    corner = REFERENCE_HZ * math.exp(min(log_ratio, 100))
    return Estimate(corner, corner * math.sqrt(max(variance, 0)), "Hz")


def _flags(fit: SpectrumFit, bins: Bins, solution: Solution) -> Flags:
    flags = []
    if solution.scatter.misfit:
        flags.append(
            f"model_misfit: white plus 1/f does not describe this spectrum (χ² is "
            f"{solution.scatter.misfit:.1f} times too large), and the error bars are widened; look "
            "for a roll-off or a bump, and narrow the band"
        )
    if not fit.white:
        flags.append(
            "white_unresolved: the white level does not show above the flicker noise or the "
            "floor; measure to higher frequencies, or average longer"
        )
    if not fit.flicker:
        flags.append(
            "flicker_unresolved: the flicker level at 1 kHz does not show above the white noise "
            "or the floor; measure to lower frequencies, or average longer"
        )
    if (slope := fit.exponent) and not (
        _USUAL_EXPONENTS[0] - 2 * slope.sigma < slope.value < _USUAL_EXPONENTS[1] + 2 * slope.sigma
    ):
        flags.append(
            f"exponent_unusual: a slope of {slope.value:.2f} is more likely a roll-off, a drift or "
            "a trap than flicker noise; correct the gain, or narrow the band"
        )
    if fit.lorentzians:
        corners = ", ".join(f"{each.corner_hz.value:.3g}" for each in fit.lorentzians)
        flags.append(
            f"lorentzian: a bump with its corner at {corners} Hz is fitted apart from the flicker "
            "noise; if it is the bench's roll-off and no trap, correct the gain or narrow the band"
        )
    bursts = bins.source.measured.bursts
    if bursts and "bursts_rejected" not in map(flag_code, fit.flags):
        flags.append(
            f"bursts_rejected: {bursts} bursts of interference were left out of the record"
        )
    if bins.scatter_known and solution.scatter.scale > 1 and not solution.scatter.misfit:
        flags.append(
            f"excess_scatter: the bins' variance is {solution.scatter.scale:.2g} times what the "
            "number of averages allows, and the error bars are widened; check that number"
        )
    if bins.presubtracted:
        flags.append(
            "floor_already_subtracted: negative bins are kept, and weighted by their scatter; "
            "for the best errors give the raw spectrum and --floor"
        )
    return tuple(flags)
