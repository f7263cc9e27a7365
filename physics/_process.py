"""What the transistors of one polarity have in common."""

from dataclasses import dataclass, replace
from math import sqrt

from ._checks import finite, not_negative, positive


@dataclass(frozen=True, kw_only=True)
class Process:
    """One polarity of a process. Voltages are written as for an n-channel device."""

    mobility: float  # m²/(V·s)
    oxide_capacitance: float  # F/m²
    body_factor: float  # γ, √V
    fermi_potential: float  # φF, V
    threshold_voltage: float  # the gate voltage that depletes the surface to 2φF, V
    nf_v2um2: float  # W·L·f·S_Vg at 1 kHz in weak inversion; it rises in strong inversion
    exponent: float = 1.0  # flicker noise falls as 1/f^exponent
    modulation_um_per_v: float = 0.0  # the current grows by this times V_DS/L
    leakage_a_per_um: float = 0.0  # of the drain junction, for each µm of width
    mobility_reduction_per_v: float = 0.0  # θ: the mobility is divided by 1 + θ·|Q'_I|/C'ox
    omega_per_v: float = 0.0  # Ω: the mobility that a trapped charge takes, per volt of V_FB

    def __post_init__(self) -> None:
        for name in ("mobility", "oxide_capacitance", "body_factor", "fermi_potential"):
            positive(name, getattr(self, name))
        for name in ("nf_v2um2", "exponent", "modulation_um_per_v", "leakage_a_per_um"):
            not_negative(name, getattr(self, name))
        for name in ("mobility_reduction_per_v", "omega_per_v"):
            not_negative(name, getattr(self, name))
        finite("threshold_voltage", self.threshold_voltage)

    @property
    def flat_band_voltage(self) -> float:
        """V_FB = V_T − 2φF − γ·√(2φF), in V."""
        inversion = 2 * self.fermi_potential
        return self.threshold_voltage - inversion - self.body_factor * sqrt(inversion)


# A generic 20 nm oxide, with n near 1.5. Nf is set so that it averages about 6e-10 (n) and
# 2e-10 (p) V²·µm² over Larson's geometries and currents, most of which are above weak inversion.
N_PROCESS = Process(
    mobility=0.05,
    oxide_capacitance=1.73e-3,
    body_factor=0.75,
    fermi_potential=0.37,
    threshold_voltage=0.7,
    nf_v2um2=5e-10,
    modulation_um_per_v=0.04,
    leakage_a_per_um=5e-14,
)
P_PROCESS = replace(N_PROCESS, mobility=0.018, nf_v2um2=1.5e-10)
