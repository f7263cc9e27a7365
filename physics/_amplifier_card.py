"""BSIM4 parameters that reproduce one level of inversion.

With every second-order effect off, the BSIM4 manual's equations reduce in saturation to
I_D = β·V·(V + 2φt)/2, where V = 2nφt·ln(1 + eˣ)/(1 + e⁻ˣ) and x = (V_GS − V_TH0)/(2nφt). The white
noise is 4kT·NTNOI·β·2V/3, and the flicker noise KF·I_D/(f^EF·L²·C'ox).
"""

import math

from ._amplifier_bias import SaturatedBias
from ._channel_noise import REFERENCE_HZ
from ._constants import CHARGE, thermal_voltage
from ._traps import oxide_capacitance

_SILICON_PERMITTIVITY = 1.03594e-10  # F/m
_DOPING_PER_CM3 = 1.7e17
_SWITCHED_OFF = "k1 k2 k3 dvt0 dvt1w eta0 etab nfactor cdsc ua ub uc rdsw a0 ags keta lpe0 pdiblc1"
_SWITCHED_OFF += " pdiblc2 cgso cgdo"


def bsim4_parameters(bias: SaturatedBias, sign: int) -> dict[str, float]:
    """A card with this bias's V_GS, g_m/I_D and noise. `sign` is −1 for p-channel devices."""
    from scipy.optimize import brentq

    phi_t, oxide = thermal_voltage(bias.temperature), bias.oxide_capacitance
    # A measured g_m/I_D may pass 1/(n·φt), which no card with that n can give.
    n = min(bias.n, 0.97 / (bias.efficiency * phi_t))

    def drive(x: float) -> float:
        return 2 * n * phi_t * math.log1p(math.exp(x)) / (1 + math.exp(-x))

    def current_per_beta(x: float) -> float:
        return drive(x) * (drive(x) + 2 * phi_t) / 2

    def efficiency(x: float) -> float:
        return math.log(current_per_beta(x + 1e-4) / current_per_beta(x - 1e-4)) / (
            4e-4 * n * phi_t
        )

    x = brentq(lambda x: efficiency(x) - bias.efficiency, -20, 500)
    beta, conductance = (
        bias.square_current / current_per_beta(x),
        bias.efficiency * bias.square_current,
    )
    flicker = bias.nf_v2um2 * 1e-12 * REFERENCE_HZ ** (bias.exponent - 1)
    return {
        "tnom": bias.temperature - 273.15,
        "toxe": float(oxide_capacitance(1.0)) / oxide,
        "vth0": sign * (bias.gate_voltage - 2 * n * phi_t * x),
        "u0": beta / oxide,
        "cit": (n - 1) * oxide,
        "voff": n * phi_t * math.log(_depletion_capacitance(bias.temperature) / (2 * n * oxide)),
        "ntnoi": 1.5 * bias.thermal_factor * conductance / (beta * drive(x)),
        "kf": flicker * oxide * bias.efficiency * conductance,
        "af": 1,
        "ef": bias.exponent,
        "fnoimod": 0,
        "tnoimod": 0,
        "ndep": _DOPING_PER_CM3,
        "vsat": 1e9,
        "pclm": 1e-3,
        "pscbe2": 1e-20,
        "ados": 1e-3,
        "delta": 1e-4,
        **dict.fromkeys(_SWITCHED_OFF.split(), 0),
    }


def _depletion_capacitance(temperature: float) -> float:
    """In F/m², as BSIM4 derives it from the doping."""
    phi_t = thermal_voltage(temperature)
    gap = 1.16 - 7.02e-4 * temperature**2 / (temperature + 1108)
    intrinsic = 1.45e10 * (temperature / 300.15) ** 1.5 * math.exp(21.5565981 - gap / (2 * phi_t))
    potential = phi_t * math.log(_DOPING_PER_CM3 / intrinsic) + 0.4
    return math.sqrt(CHARGE * _SILICON_PERMITTIVITY * _DOPING_PER_CM3 * 1e6 / (2 * potential))
