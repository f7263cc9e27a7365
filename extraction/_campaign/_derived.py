"""Design numbers from a fitted spectrum: Nf, the thermal factor and the trap density."""

import math
from collections.abc import Iterable
from dataclasses import replace

from fetnoise.data import REFERENCE_HZ, Estimate, Quantity, Settings, SpectrumFit, flag
from fetnoise.physics import (
    BOLTZMANN,
    inversion_flicker_factor,
    oxide_capacitance,
    trap_density_from_nf,
)

NF_UNIT = "V^2 um^2"


def product(factor: float, unit: str, *terms: tuple[Estimate, float]) -> Estimate:
    """factor·Π termᵖ, for independent terms given with their powers."""
    value = factor * math.prod(term.value**power for term, power in terms)
    relative = math.hypot(*(power * term.relative_sigma for term, power in terms))
    return Estimate(value, abs(value) * relative, unit)


def with_nf(
    fit: SpectrumFit, quantity: Quantity, area_um2: float | None, gm: Estimate | None
) -> SpectrumFit:
    """Nf = W·L·f₀·flicker/g_m², without g_m² for gate-referred noise."""
    if not (fit.flicker and fit.flicker_budget):
        return fit
    if quantity == "sv":
        missing = "to know that this voltage is referred to the gate: --quantity svg"
    elif area_um2 is None:
        missing = "the gate's size: --width and --length"
    elif quantity == "sid" and gm is None:
        missing = "the transconductance: --gm, or a sweep that covers this current"
    else:
        divisor = [(gm, -2.0)] if quantity == "sid" and gm else []
        nf = product(area_um2 * REFERENCE_HZ, NF_UNIT, (fit.flicker, 1), *divisor)
        from_gm = sum(2 * term.relative_sigma for term, _ in divisor)
        budget = replace(fit.flicker_budget, transconductance=float(from_gm))
        return replace(fit, nf_v2um2=nf, flicker_budget=budget)
    return replace(fit, flags=(*fit.flags, flag("no_nf", f"it needs {missing}")))


def thermal_factor(white: Estimate, quantity: Quantity, gm: Estimate, kelvin: float) -> Estimate:
    """S_Id/(4kT·g_m): theory gives n/2 in weak and 2/3 in strong inversion."""
    power = -1 if quantity == "sid" else 1
    return product(1 / (4 * BOLTZMANN * kelvin), "1", (white, 1), (gm, power))


def trap_density(nf: Estimate, inversion: Estimate, oxide_nm: float, kelvin: float) -> Estimate:
    """Traps for each eV and cm³, in saturation at any level of inversion."""
    weak = trap_density_from_nf(1.0, oxide_capacitance(oxide_nm * 1e-9), kelvin)
    factor = float(inversion_flicker_factor(inversion.value))
    moved = float(inversion_flicker_factor(inversion.value + inversion.sigma))
    # The factor takes n as constant along the channel, which makes it up to 9 % low.
    divisor = Estimate(factor, math.hypot(moved - factor, min(0.09, factor - 1) * factor))
    return product(float(weak), "1/(eV cm^3)", (nf, 1), (divisor, -1))


def held_exponent(fits: Iterable[SpectrumFit], settings: Settings) -> float | None:
    """The exponent that these fits held because the user fixed it."""
    if not any(c.parameter == "exponent" and c.low == c.high for c in settings.constraints):
        return None
    return next((p.value for f in fits for p in f.other_parameters if p.name == "exponent"), None)
