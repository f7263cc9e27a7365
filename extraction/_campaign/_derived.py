"""Nf from a fitted spectrum."""

import math
from collections.abc import Iterable
from dataclasses import replace

from fetnoise.data import Estimate, Quantity, Settings, SpectrumFit, flag

NF_UNIT = "V^2 um^2"


def product(factor: float, unit: str, *terms: tuple[Estimate, float]) -> Estimate:
    """factor·Π termᵖ, for independent terms given with their powers."""
    value = factor * math.prod(term.value**power for term, power in terms)
    relative = math.hypot(*(power * term.relative_sigma for term, power in terms))
    return Estimate(value, abs(value) * relative, unit)


def scaled(level: Estimate, scale: Estimate) -> Estimate:
    """Their product, in the scale's unit. The level may be zero."""
    sigma = math.hypot(level.sigma * scale.value, level.value * scale.sigma)
    return Estimate(level.value * scale.value, sigma, scale.unit)


def with_nf(
    fit: SpectrumFit, quantity: Quantity, area_um2: float | None, gm: Estimate | None
) -> SpectrumFit:
    """Nf = W·L·f₀·flicker/g_m², without g_m² for gate-referred noise; and the total's too."""
    if not (fit.flicker or fit.total_flicker):
        return fit
    if quantity == "sv":
        missing = "to know that this voltage is referred to the gate: --quantity svg"
    elif area_um2 is None:
        missing = "the gate's size: --width and --length"
    elif quantity == "sid" and gm is None:
        missing = "the transconductance: --gm, or a sweep that covers this current"
    else:
        divisor = [(gm, -2.0)] if quantity == "sid" and gm else []
        scale = product(area_um2 * fit.reference_hz, NF_UNIT, *divisor)
        budget = fit.flicker_budget
        return replace(
            fit,
            nf_v2um2=fit.flicker and scaled(fit.flicker, scale),
            nf_total_v2um2=fit.total_flicker and scaled(fit.total_flicker, scale),
            flicker_budget=budget and replace(budget, transconductance=scale.relative_sigma),
        )
    if not (fit.flicker or fit.lorentzians):
        return fit
    return replace(fit, flags=(*fit.flags, flag("no_nf", f"it needs {missing}")))


def held_exponent(fits: Iterable[SpectrumFit], settings: Settings) -> float | None:
    """The exponent that these fits held because the user fixed it."""
    if not any(c.parameter == "exponent" and c.low == c.high for c in settings.constraints):
        return None
    return next((p.value for f in fits for p in f.other_parameters if p.name == "exponent"), None)
