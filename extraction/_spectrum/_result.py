"""From a fit's solution to the estimates that it supports, and their flags."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fetnoise.data import (
    Array,
    Estimate,
    Lorentzian,
    OtherParameter,
    Settings,
    SpectrumFit,
    flag,
    has_flag,
)
from ._bins import Bins
from ._fitted import Solution
from ._model import BUILT_IN

_ONE_SIDED_95 = 1.645
# A level at the reference that is less sure than this says nothing.
_WIDEST_ERROR = 1.0
_USUAL_EXPONENTS = (0.6, 1.6)
_STRETCHES, _PLAIN_RISE = 32, 10.0


def spectrum_result(
    bins: Bins, solution: Solution, spurs_hz: Array | None, settings: Settings
) -> SpectrumFit:
    model, errors, unit = solution.model, solution.errors, bins.source.unit
    values, withheld = model.values, dict(_withheld(solution)) if model.customised else {}

    def estimate(name: str, unit: str) -> Estimate:
        return Estimate(float(values[name]), errors.sigma(name), unit)

    def measured(name: str, unit: str) -> Estimate | None:
        found = estimate(name, unit)
        supported = name in solution.resolved and found.relative_sigma < _WIDEST_ERROR
        return found if supported and name not in withheld else None

    def limit(name: str, found: Estimate | None) -> float | None:
        # A roll-off pulls a level down, and its limit with it.
        sound = not solution.scatter.misfit and (solution.resolved or not solution.flags)
        if found or name in withheld or not sound or settings.estimator != "likelihood":
            return None
        return float(values[name] + _ONE_SIDED_95 * errors.sigma(name))

    white, flicker = measured("white", unit), measured("flicker", unit)
    reported = {"white": white, "flicker": flicker, "exponent": measured("exponent", "1")}
    bumps = sorted((b for b in model.bumps if values[b.plateau]), key=lambda b: values[b.corner])
    users = [n for n, limits in model.limits.items() if limits.by_user and n not in BUILT_IN.values]
    others = [OtherParameter(n, float(values[n])) for n, found in reported.items() if not found]
    others += [
        OtherParameter(n, values[n], None if n in withheld else errors.sigma(n)) for n in users
    ]
    rows = model.rows([*reported, *users, *(name for bump in bumps for name in bump.limits())])
    fit = SpectrumFit(
        unit=unit,
        reference_hz=settings.reference_hz,
        spurs_hz=spurs_hz,
        flags=bins.source.measured.flags,
        white=white,
        flicker=flicker,
        exponent=reported["exponent"],
        corner_hz=_corner(solution, settings.reference_hz) if white and flicker else None,
        white_limit=limit("white", white),
        flicker_limit=limit("flicker", flicker),
        lorentzians=tuple(
            Lorentzian(estimate(b.plateau, unit), estimate(b.corner, "Hz"), unit) for b in bumps
        ),
        other_parameters=tuple(others),
        covariance=errors.covariance.take(rows, 0).take(rows, 1).ravel(),
        band_low_hz=float(bins.frequency[0]),
        band_high_hz=float(bins.frequency[-1]),
        white_budget=errors.budget("white", white.value) if white else None,
        flicker_budget=errors.budget("flicker", flicker.value) if flicker else None,
    )
    flags = (*solution.flags, *withheld.values(), *_flags(fit, bins, solution, set(withheld)))
    return replace(fit, flags=fit.flags + flags) if flags else fit


def _withheld(solution: Solution) -> Iterator[tuple[str, str]]:
    """The parameters whose values the data did not set, each with the flag that says so."""
    for name, limits in solution.model.limits.items():
        value = solution.model.values[name]
        if limits.low == limits.high:
            yield name, flag("parameter_fixed", f"{name} = {value:g}")
        elif limits.by_user and value in (limits.low, limits.high):
            yield name, flag("parameter_at_bound", f"{name} = {value:g}")
        elif name in solution.undetermined:
            yield name, flag("parameter_undetermined", name)


def _corner(solution: Solution, reference_hz: float) -> Estimate | None:
    """Where flicker = white."""
    white, flicker, exponent = (solution.model.values[n] for n in ("white", "flicker", "exponent"))
    if exponent < 0.1:
        return None
    log_ratio = math.log(flicker / white) / exponent
    slopes = {"white": -1 / white, "flicker": 1 / flicker, "exponent": -log_ratio}
    corner = reference_hz * math.exp(min(log_ratio, 100))
    return Estimate(corner, corner * solution.errors.sigma_of(slopes) / exponent, "Hz")


def _rise(bins: Bins) -> str:
    """The measured levels in words, if the low end stands far above the quietest stretch."""
    stretches = np.array_split(np.arange(len(bins)), min(_STRETCHES, len(bins) // 3))
    levels = [(np.median(bins.density[at]), np.median(bins.frequency[at])) for at in stretches]
    (first, first_hz), (least, least_hz) = levels[0], min(levels)
    if not first > _PLAIN_RISE * least > 0:
        return ""
    unit = bins.source.unit
    return (
        f"; it reads {first:.2g} {unit} at {first_hz:.3g} Hz and {least:.2g} at {least_hz:.3g} Hz"
    )


def _flags(fit: SpectrumFit, bins: Bins, solution: Solution, withheld: set[str]) -> Iterator[str]:
    scatter = solution.scatter
    # Where the low end plainly rises, a level is missing through the misfit and not for want of
    # data, so the advice to measure more would mislead.
    rise = _rise(bins) if scatter.misfit and not fit.flicker else ""
    if scatter.misfit:
        yield flag("model_misfit", f"χ² is {scatter.misfit:.1f} times too large{rise}")
    if not fit.white and "white" not in withheld and not rise:
        yield flag("white_unresolved")
    if not fit.flicker and "flicker" not in withheld and not rise:
        yield flag("flicker_unresolved")
    if (slope := fit.exponent) and not (
        _USUAL_EXPONENTS[0] - 2 * slope.sigma < slope.value < _USUAL_EXPONENTS[1] + 2 * slope.sigma
    ):
        yield flag("exponent_unusual", f"{slope.value:.2f}")
    if fit.lorentzians:
        corners = ", ".join(f"{each.corner_hz.value:.3g}" for each in fit.lorentzians)
        yield flag("lorentzian", f"corner at {corners} Hz")
    if (bursts := bins.source.measured.bursts) and not has_flag(fit.flags, "bursts_rejected"):
        yield flag("bursts_rejected", f"{bursts} bursts")
    if bins.scatter_known and scatter.scale > 1 and not scatter.misfit:
        yield flag("excess_scatter", f"{scatter.scale:.2g} times the variance")
    if bins.presubtracted:
        yield flag("floor_already_subtracted")
