"""What the theory of the channel makes of one point."""

import math
from dataclasses import replace

from fetnoise.data import (
    Estimate,
    PointResult,
    Quantity,
    SweepFit,
)
from fetnoise.physics import (
    BOLTZMANN,
    inversion_flicker_factor,
    oxide_capacitance,
    trap_density_from_nf,
)
from ._derived import product

# A floor that hides weak inversion leaves the specific current too unsure to divide by.
_WIDEST_SPECIFIC_ERROR = 0.5


def with_channel(
    point: PointResult, quantity: Quantity | None, sweep: SweepFit, oxide_nm: float | None
) -> PointResult:
    """`sweep` is the fit of the device's sweep that lies nearest the point's own bias."""
    gm, kelvin, specific = point.transconductance_s, sweep.temperature_k, sweep.specific_current_a
    thermal, inversion, traps = None, None, None
    if point.white and gm and kelvin and quantity and quantity != "sv":
        thermal = thermal_factor(point.white, quantity, gm, kelvin)
    if point.drain_current_a and specific and specific.relative_sigma < _WIDEST_SPECIFIC_ERROR:
        inversion = product(abs(point.drain_current_a), "1", (specific, -1))
        if point.nf_v2um2 and oxide_nm and kelvin:
            traps = trap_density(point.nf_v2um2, inversion, oxide_nm, kelvin)
    return replace(
        point,
        thermal_factor=thermal,
        inversion_coefficient=inversion,
        trap_density_per_ev_cm3=traps,
    )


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
