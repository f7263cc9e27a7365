"""What the theory of the channel makes of one point."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Estimate, PointResult, Quantity, SweepFit, flag, has_flag
from fetnoise.physics import (
    BOLTZMANN,
    Values,
    oxide_capacitance,
    trap_density_from_nf,
    uneven_channel_factor,
)
from ._charges import Charges, drain_voltage, find_charges, region_without_charges
from ._derived import product
from ._few_traps import counting_error, has_bumps, total_decades

DENSITY_UNIT = "1/(eV cm^3)"
# The theory takes n as constant. Against a charge sheet, whose n varies, S_Vfb then reads high by
# about the first share at every bias, and K is off by up to the second share of ln K.
FLAT_BAND_ERROR, _UNEVEN_ERROR = 0.05, 0.1
# K leaves out mobility reduction, so this much of it cannot be told from an even channel's 1.
_NEARLY_EVEN = 0.02
# From this I_D/g_m in V, an ordinary Ω of 1 /V adds a fifth to the noise.
_MOBILITY_MATTERS_V = 0.1
# An exponent this far from 1 moves the density by a quarter over two decades.
_LEAST_TILT = 0.05


def with_channel(
    point: PointResult, quantity: Quantity | None, sweep: SweepFit, oxide_nm: float | None
) -> PointResult:
    """`sweep` is the fit of the device's sweep that lies nearest the point's own bias."""
    gm, kelvin = point.transconductance_s, sweep.temperature_k
    point = replace(point, overdrive_v=_overdrive(point, sweep))
    of_channel = quantity != "sv" and not has_flag(point.flags, "white_not_channel")
    if point.white and gm and kelvin and quantity and of_channel:
        point = replace(point, thermal_factor=thermal_factor(point.white, quantity, gm, kelvin))
    charges = find_charges(point, sweep)
    if charges is None:
        return replace(point, region=region_without_charges(point, sweep))
    point = _with_charges(point, charges, sweep)
    if oxide_nm and kelvin:
        point = _with_trap_density(point, charges, sweep, oxide_nm, kelvin)
    return point


def thermal_factor(white: Estimate, quantity: Quantity, gm: Estimate, kelvin: float) -> Estimate:
    """S_Id/(4kT·g_m): in saturation, theory gives n/2 in weak and 2n/3 in strong inversion."""
    power = -1 if quantity == "sid" else 1
    return product(1 / (4 * BOLTZMANN * kelvin), "1", (white, 1), (gm, power))


def uneven_factor(source: Values, source_error: Values, drain: Values) -> tuple[Array, Array]:
    """K and its relative error, from the charges and the relative error that they share."""
    factor = uneven_channel_factor(source, drain)
    moved = uneven_channel_factor(source * (1 + source_error), drain * (1 + source_error))
    doubt = np.maximum(_UNEVEN_ERROR * np.log(factor), np.minimum(np.log(factor), _NEARLY_EVEN))
    return factor, np.hypot(np.log(moved / factor), doubt)


def is_tilted(exponent: Estimate | None) -> bool:
    """Whether f·S, and so the trap density, clearly depends on the frequency."""
    return bool(exponent and abs(exponent.value - 1) > max(_LEAST_TILT, 3 * exponent.sigma))


def _overdrive(point: PointResult, sweep: SweepFit) -> float | None:
    if point.gate_voltage_v is None or not sweep.threshold_voltage_v:
        return None
    beyond = point.gate_voltage_v - sweep.threshold_voltage_v.value
    return -beyond if sweep.polarity == "p" else beyond


def _with_charges(point: PointResult, charges: Charges, sweep: SweepFit) -> PointResult:
    source = charges.source
    point = replace(point, region=charges.region, source_charge=source, drain_charge=charges.drain)
    if not charges.from_sweep:
        return point
    level, sigma = source.value * (source.value + 1), source.sigma * (2 * source.value + 1)
    return replace(
        point,
        inversion_coefficient=Estimate(level, sigma, "1"),
        sweep_n=sweep.n,
        sweep_specific_current_a=sweep.specific_current_a,
    )


def _with_trap_density(
    point: PointResult, charges: Charges, sweep: SweepFit, oxide_nm: float, kelvin: float
) -> PointResult:
    bumpy = has_bumps(point)
    nf = point.nf_total_v2um2 if bumpy else point.nf_v2um2
    if not (nf and nf.value > 0):
        return point
    flags, capacitance = [], float(oxide_capacitance(oxide_nm * 1e-9))
    source = charges.source
    factor, error = map(float, uneven_factor(source.value, source.relative_sigma, charges.drain))
    error = math.hypot(error, FLAT_BAND_ERROR)
    if not charges.from_sweep:
        if math.isinf(drain_voltage(point, sweep)):
            # K lies anywhere between 1 and its value in saturation.
            error = math.hypot(error, math.log(factor))
        flags.append(flag("charge_from_gm"))
    if bumpy:
        area = (sweep.width_um or math.nan) * (sweep.length_um or math.nan)
        counted = counting_error(nf.value / factor, capacitance, area, total_decades(point))
        error = math.hypot(error, counted)
        flags.append(flag("density_from_total"))
    elif is_tilted(point.exponent):
        flags.append(flag("density_at_frequency", f"{point.reference_hz:g} Hz"))
    gm = point.transconductance_s
    if gm and abs(point.drain_current_a or 0) > _MOBILITY_MATTERS_V * gm.value:
        flags.append(flag("density_includes_mobility"))
    per_nf = float(trap_density_from_nf(1.0, capacitance, kelvin))
    density = product(per_nf, DENSITY_UNIT, (nf, 1), (Estimate(factor, factor * error), -1))
    return replace(point, trap_density_per_ev_cm3=density, flags=(*point.flags, *flags))
