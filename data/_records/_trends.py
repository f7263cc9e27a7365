"""The record of the fits across a campaign."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ._conditions import NoiseBias
from ._values import Array, Estimate, Flags, Hertz, Kelvin, Microns, Number, Polarity

Verdict = Literal["number", "hooge", "undecided"]


@dataclass(frozen=True, kw_only=True, eq=False)
class TrendResult(NoiseBias):
    """One polarity at one temperature. A spread is the points' scatter in the logarithm."""

    polarity: Polarity
    temperature_k: Kelvin | None = None
    # The frequency at which the flicker levels hold, unless they are totals over a band.
    reference_hz: Hertz | None = None
    # The thermal factor, measured over predicted.
    thermal_points: int = 0
    thermal_ratio: Annotated[Estimate, "1"] | None = None
    thermal_spread: Number | None = None
    thermal_ratio_weak: Annotated[Estimate, "1"] | None = None
    thermal_ratio_strong: Annotated[Estimate, "1"] | None = None
    # Nf = law_nf·(area/law_area)^area_exponent·(IC/law_inversion)^inversion_exponent.
    law_points: int = 0
    law_nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    law_area_um2: Annotated[float, "um^2"] | None = None
    law_inversion: Number | None = None
    area_exponent: Annotated[Estimate, "1"] | None = None
    inversion_exponent: Annotated[Estimate, "1"] | None = None
    law_spread: Number | None = None
    # From `flat_band_v2um2`, so without Ω's share, unless a flag says otherwise.
    trap_density_per_ev_cm3: Annotated[Estimate, "1/(eV cm^3)"] | None = None
    trap_density_spread: Number | None = None
    # Nf = flat_band·(K + 2·omega·u + (omega·u)²) + access·W·L·(u·I_D/V_DS)², with u = I_D/g_m.
    number_points: int = 0
    flat_band_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    omega_per_v: Annotated[Estimate, "1/V"] | None = None
    scattering_v_s_per_c: Annotated[Estimate, "V s/C"] | None = None
    # f·S_R of the access resistance, or its 95 % upper limit, for a device of that width.
    access_ohm2: Annotated[Estimate, "ohm^2"] | None = None
    access_limit_ohm2: Annotated[float, "ohm^2"] | None = None
    access_width_um: Microns | None = None
    number_spread: Number | None = None
    # W·L·f·S_Id/I_D² = hooge_level·⟨C'ox/Q_i⟩, so the level is α_H·q/C'ox.
    hooge_points: int = 0
    hooge_level_v_um2: Annotated[Estimate, "V um^2"] | None = None
    hooge_alpha: Annotated[Estimate, "1"] | None = None
    hooge_spread: Number | None = None
    # Where the data lie between number fluctuation, 0, and Hooge's model, 1.
    hooge_weight: Annotated[Estimate, "1"] | None = None
    verdict: Verdict = "undecided"
    # Curves over the measured range: the predicted thermal factor, and each W·L·f·S_Id/I_D².
    thermal_curve_inversion: Annotated[Array, "1"] | None = None
    thermal_curve: Annotated[Array, "1"] | None = None
    number_curve_gm_over_id: Annotated[Array, "1/V"] | None = None
    number_curve: Annotated[Array, "um^2"] | None = None
    hooge_curve_gm_over_id: Annotated[Array, "1/V"] | None = None
    hooge_curve: Annotated[Array, "um^2"] | None = None
    flags: Flags = ()
