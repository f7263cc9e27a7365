"""The record of BSIM's unified flicker model, fitted through a user's model library."""

from dataclasses import dataclass
from typing import Annotated, Any

from ._plain import Result
from ._spice import Deviation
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


@dataclass(frozen=True, kw_only=True)
class UnifiedPoint:
    """One point beside the model. Voltages are signed, and the current is a magnitude.

    `measured` is the drain current's excess noise power from `band_low_hz` to `band_high_hz`.
    `before` and `after` are the kit's and the fitted model's over it, and None where the measured
    power is within two errors of zero. `card_gate_voltage_v` is where the card passes the current.
    """

    device: str
    point_row: int
    width_um: Microns
    length_um: Microns
    drain_voltage_v: Volts
    body_voltage_v: Volts
    temperature_k: Kelvin
    drain_current_a: Amperes
    gate_voltage_v: Volts | None
    card_gate_voltage_v: Volts
    band_low_hz: Hertz
    band_high_hz: Hertz
    measured: Annotated[Estimate, "A^2"]
    before: Number | None
    after: Number | None


@dataclass(frozen=True, kw_only=True)
class MeanPoint:
    """The kit's and the fitted model's noise over the mean of so many `dies` at one size and bias.

    Drain voltages that differ a little are given as their median. Only resolved points count.
    """

    width_um: Microns
    length_um: Microns
    drain_voltage_v: Volts
    body_voltage_v: Volts
    drain_current_a: Amperes
    dies: int
    before: Number
    after: Number


@dataclass(frozen=True)
class Correlation:
    """The correlation `coefficient` of the errors of the parameters `first` and `second`."""

    first: str
    second: str
    coefficient: Number


@dataclass(frozen=True, kw_only=True)
class DcDistance:
    """How far the card's DC curves are from those of the devices of one size and drain voltage.

    `threshold_shift_v` is the measured gate voltage less the card's at equal current, as
    magnitudes, at the lowest currents of the `points`. It is positive for devices that turn on
    later than the card. `current` is card/measured − 1 at equal gate voltage.
    """

    width_um: Microns
    length_um: Microns
    drain_voltage_v: Volts
    points: int
    threshold_shift_v: Annotated[Estimate, "V"] | None
    current: Deviation


@dataclass(frozen=True, kw_only=True)
class NoiseCorner:
    """The `percentile` of the `dies` of one size: NOIA, NOIB and NOIC, each times `factor`.

    `factor_from` and `factor_to` bound the factor's 95 % interval. `line` selects the corner in a
    netlist that has loaded the written library.
    """

    width_um: Microns
    length_um: Microns
    dies: int
    percentile: int
    factor: Annotated[Estimate, "1"]
    factor_from: Number
    factor_to: Number
    line: str = ""


@dataclass(frozen=True, kw_only=True)
class UnifiedCard(Result):
    """NOIA, NOIB, NOIC and EF, which hold all the noise beyond the white level in the band.

    `noia`, `noib`, `noic` and `ef` are in the units of the `transistor`'s own cards, and
    `correlations` joins their errors. One that the data cannot fix has no error, and stays at the
    kit's value in every bin. `kit_noia`, `kit_noib`, `kit_noic` and `kit_ef` are those of the bin
    with the most points.

    `deviation_before` and `deviation_after` are model/measured − 1 over the `points`, which come
    from so many `devices` of one `polarity`, from `band_low_hz` to `band_high_hz`.
    `predicted_sigma` is the largest relative error that the fitted parameters give the noise, for
    gate and drain voltages up to `highest_voltage_v`, and None unless all three were fitted. `dc`
    says how far the card's DC curves are from the measured ones, `corners` holds each size's
    percentiles, and `flags` what is in doubt.

    `means` compares the model with the dies' mean noise at each size and bias, and
    `deviation_of_means_before` and `deviation_of_means_after` are taken over those.

    `library` is the file that was written, `include` the line that loads it, and `text` holds the
    parameters alone.
    """

    transistor: str
    polarity: Polarity
    noia: Annotated[Estimate, OWN_UNIT]
    noib: Annotated[Estimate, OWN_UNIT]
    noic: Annotated[Estimate, OWN_UNIT]
    ef: Annotated[Estimate, "1"]
    correlations: tuple[Correlation, ...]
    kit_noia: Annotated[float, OWN_UNIT]
    kit_noib: Annotated[float, OWN_UNIT]
    kit_noic: Annotated[float, OWN_UNIT]
    kit_ef: Number
    deviation_before: Deviation
    deviation_after: Deviation
    predicted_sigma: Number | None
    highest_voltage_v: Volts
    devices: int
    band_low_hz: Hertz
    band_high_hz: Hertz
    points: tuple[UnifiedPoint, ...]
    dc: tuple[DcDistance, ...] = ()
    corners: tuple[NoiseCorner, ...] = ()
    flags: Flags = ()
    means: tuple[MeanPoint, ...] = ()
    deviation_of_means_before: Deviation | None = None
    deviation_of_means_after: Deviation | None = None
    library: str = ""
    include: str = ""
    text: str = ""

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints. It names the `units`, which differ between models."""
        units = {name: getattr(self, name).unit for name in ("noia", "noib", "noic", "ef")}
        return super().to_json() | {"units": units}

    @property
    def fitted(self) -> dict[str, float]:
        """The values that replace the kit's, by name."""
        every = {"noia": self.noia, "noib": self.noib, "noic": self.noic}
        values = {name: each.value for name, each in every.items() if each.sigma}
        # An exponent that the user fixed in the extraction has no error either.
        changed = self.ef.sigma or self.ef.value != self.kit_ef
        return values | ({"ef": self.ef.value} if changed else {})
