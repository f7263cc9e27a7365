"""The Nf and KF forms of flicker noise (device notes, section 1.1).

KF is that of equation 1.5, as in BSIM3 and BSIM4. ngspice's level 1 means another quantity by it.
"""

from typing import Literal

from numpy.typing import ArrayLike

from ._checks import magnitude, not_negative, positive, refuse
from ._constants import Array, Values


def flicker_voltage_noise(
    nf_v2um2: ArrayLike, width_um: ArrayLike, length_um: ArrayLike, frequency: ArrayLike
) -> Array:
    """S_Vg = Nf/(W·L·f) in V²/Hz (device notes 1.13; Larson 5.1)."""
    area = positive("width_um", width_um) * positive("length_um", length_um)
    return not_negative("nf_v2um2", nf_v2um2) / (area * positive("frequency", frequency))


def flicker_current_noise(
    transconductance: ArrayLike,
    nf_v2um2: ArrayLike,
    width_um: ArrayLike,
    length_um: ArrayLike,
    frequency: ArrayLike,
) -> Array:
    """S_Id = g_m²·Nf/(W·L·f) in A²/Hz, for g_m in S (device notes 1.4; Larson 5.1)."""
    at_gate = flicker_voltage_noise(nf_v2um2, width_um, length_um, frequency)
    return not_negative("transconductance", transconductance) ** 2 * at_gate


def kf_flicker_noise(
    drain_current: ArrayLike,
    kf: ArrayLike,
    capacitance: ArrayLike,
    length_um: ArrayLike,
    frequency: ArrayLike,
    *,
    af: ArrayLike = 1.0,
    ef: ArrayLike = 1.0,
) -> Array:
    """S_Id = KF·I_D^AF/(C'ox·L²·f^EF) in A²/Hz, for C'ox in F/m² (device notes 1.5)."""
    level = not_negative("kf", kf) * magnitude("drain_current", drain_current) ** positive("af", af)
    size = _bsim_divisor(positive("length_um", length_um), positive("capacitance", capacitance))
    return level / (size * positive("frequency", frequency) ** positive("ef", ef))


def kf_from_nf(nf_v2um2: ArrayLike, capacitance: ArrayLike, mobility: ArrayLike) -> Array:
    """KF = 2µ·C'ox²·Nf in A·F, for C'ox in F/m² and µ in m²/(V·s) (device notes 1.6).

    It holds for AF = EF = 1 and the saturated square law. Elsewhere use `kf_at_bias`.
    """
    scale = 2 * positive("mobility", mobility) * positive("capacitance", capacitance) ** 2
    return scale * 1e-12 * not_negative("nf_v2um2", nf_v2um2)


def nf_from_kf(kf: ArrayLike, capacitance: ArrayLike, mobility: ArrayLike) -> Array:
    """Nf = KF/(2µ·C'ox²) in V²·µm², the inverse of `kf_from_nf` (device notes 1.6)."""
    return not_negative("kf", kf) / kf_from_nf(1.0, capacitance, mobility)


def kf_at_bias(
    drain_current: ArrayLike,
    transconductance: ArrayLike,
    nf_v2um2: ArrayLike,
    capacitance: ArrayLike,
    width_um: ArrayLike,
    length_um: ArrayLike,
    *,
    af: ArrayLike = 1.0,
) -> Array:
    """The KF, in A^(2−AF)·F, for which device notes 1.4 and 1.5 agree at one bias, with EF = 1."""
    per_kf = kf_flicker_noise(drain_current, 1.0, capacitance, length_um, 1.0, af=af)
    refuse(per_kf == 0, "drain_current must not be zero")
    return flicker_current_noise(transconductance, nf_v2um2, width_um, length_um, 1.0) / per_kf


def spice_flicker_divisor(
    model: Literal["level1", "bsim3", "bsim4"],
    width_um: Values,
    length_um: Values,
    capacitance: float,
) -> Values:
    """D in S_Id = KF·I^AF/(f^EF·D), in SI units, for C'ox in F/m² and the effective length.

    As ngspice 39 computes it:
    W·L·C'ox² at level 1; L²·C'ox for BSIM3 with `noimod=1` and BSIM4 with `fnoimod=0`.
    """
    if model == "level1":
        return 1e-12 * width_um * length_um * capacitance**2
    return _bsim_divisor(length_um, capacitance)


def _bsim_divisor(length_um: Values, capacitance: Values) -> Values:
    return 1e-12 * length_um**2 * capacitance
