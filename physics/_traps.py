"""Between Nf and the density of oxide traps (Larson 1996, chapter 5)."""

import numpy as np
from numpy.typing import ArrayLike

from ._charge_noise import uneven_channel_factor
from ._checks import not_negative, positive
from ._constants import CHARGE, Array, Values, thermal_voltage
from ._inversion import source_charge

TUNNELLING_PER_M = 1e10
_OXIDE_PERMITTIVITY = 3.9 * 8.8541878128e-12


def oxide_capacitance(thickness: ArrayLike) -> Array:
    """C'ox in F/m², for silicon dioxide of a thickness in m."""
    return _OXIDE_PERMITTIVITY / positive("thickness", thickness)


def nf_from_trap_density(
    trap_density: ArrayLike, capacitance: ArrayLike, temperature: ArrayLike
) -> Array:
    """Nf = q²kT·N_T/(γ_t·C'ox²) in V²·µm², for N_T in 1/(eV·cm³) and C'ox in F/m² (Larson 5.1)."""
    per_ev_m3 = 1e6 * not_negative("trap_density", trap_density)
    kt_ev = thermal_voltage(positive("temperature", temperature))
    return (
        1e12
        * (CHARGE / positive("capacitance", capacitance)) ** 2
        * kt_ev
        * per_ev_m3
        / TUNNELLING_PER_M
    )


def trap_density_from_nf(
    nf_v2um2: ArrayLike, capacitance: ArrayLike, temperature: ArrayLike
) -> Array:
    """N_T = Nf·C'ox²·γ_t/(q²kT) in 1/(eV·cm³), for C'ox in F/m² (Larson 5.1).

    For weak inversion. Above it, divide by `inversion_flicker_factor`.
    """
    return not_negative("nf_v2um2", nf_v2um2) / nf_from_trap_density(1.0, capacitance, temperature)


def inversion_flicker_factor(inversion_coefficient: ArrayLike) -> Array:
    """Nf in saturation over its value in weak inversion, for evenly spread traps.

    The integral of section 5.2 with diffusion kept: (1/2 + 1/q)·ln(1 + q), where q is the source's
    charge over n·C'ox·φt. It is 1 in weak inversion and grows as (ln q)/2 in strong.
    """
    charge = source_charge(positive("inversion_coefficient", inversion_coefficient))
    return uneven_channel_factor(charge, 0.0)


def active_traps_per_decade(
    flat_band_v2um2: Values, capacitance: Values, area_um2: Values
) -> Array:
    """N_T·kT·W·L·ln 10/γ_t: how many traps make up a decade of a device's flicker noise."""
    per_m2 = 1e-12 * flat_band_v2um2 * (capacitance / CHARGE) ** 2
    return np.asarray(per_m2 * 1e-12 * area_um2 * np.log(10))
