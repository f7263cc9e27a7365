"""The record of a SPICE model's flicker noise parameters."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ._plain import Result
from ._values import (
    OWN_UNIT,
    Amperes,
    Estimate,
    Flags,
    Hertz,
    Kelvin,
    Microns,
    Number,
    Polarity,
    Volts,
)

SpiceModel = Literal["level1", "bsim3", "bsim4"]


@dataclass(frozen=True)
class Deviation:
    """card/measured − 1, in power. `worst` is the largest magnitude."""

    rms: Number
    worst: Number
    lowest: Number
    highest: Number


@dataclass(frozen=True, kw_only=True)
class SpiceCard(Result):
    """A card that holds all the noise beyond the white level, from `band_low_hz` to `band_high_hz`.

    An AF or EF that was held has no error. It is 1, unless EF is an exponent that the user fixed.

    `text` ends a .model statement of `model` and `polarity` with `kf`, `af` and `ef`. It holds for
    the oxide `tox_m` (`oxide_capacitance_f_per_m2`), `temperature_k`, `region`, `drain_voltage_v`
    and `body_voltage_v`. `exponent` is the measured one, and `level_sigma` the level's relative
    error at `central_current_a`. `deviation_of_total`, `deviation_at_1khz` and `deviation_in_band`
    are card/measured − 1. The fit used so many `points` and `devices`, from `current_low_a` to
    `current_high_a`, `width_low_um` to `width_high_um` and `length_low_um` to `length_high_um`.
    `flags` says what is in doubt.
    """

    model: SpiceModel
    polarity: Polarity
    kf: Annotated[Estimate, OWN_UNIT]
    af: Annotated[Estimate, "1"]
    ef: Annotated[Estimate, "1"]
    # As measured, whether or not the model has an EF.
    exponent: Annotated[Estimate, "1"] | None
    # KF is a level at 1 A and 1 Hz. This is the total's relative error at the central current.
    level_sigma: Number
    central_current_a: Amperes
    deviation_of_total: Deviation
    # These two are against the fitted curves, Lorentzians included.
    deviation_at_1khz: Deviation
    # Over the points whose exponent was measured.
    deviation_in_band: Deviation | None
    tox_m: Annotated[float, "m"]
    oxide_capacitance_f_per_m2: Annotated[float, "F/m^2"]
    temperature_k: Kelvin | None
    region: Literal["linear", "saturation"]
    # A card for the linear region holds at this drain voltage only.
    drain_voltage_v: Volts | None
    body_voltage_v: Volts
    points: int
    devices: int
    current_low_a: Amperes
    current_high_a: Amperes
    width_low_um: Microns
    width_high_um: Microns
    length_low_um: Microns
    length_high_um: Microns
    band_low_hz: Hertz
    band_high_hz: Hertz
    flags: Flags = ()
    text: str = ""
