"""Records of a designed amplifier. From a preset, an estimate's sigma is NaN: there is none."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ._plain import Result
from ._values import (
    Amperes,
    Estimate,
    Flags,
    Hertz,
    InputError,
    Kelvin,
    Microns,
    Number,
    Polarity,
    Volts,
)


@dataclass(frozen=True, kw_only=True)
class SizedTransistor:
    """One transistor of a design.

    `name` is that of the netlist, `role` is "input" or "load", and `polarity` "n" or "p". At
    `width_um` by `length_um` it carries `drain_current_a` at `gate_voltage_v`, with that
    `inversion_coefficient` and `transconductance_s`. Its noise is given by `thermal_factor`, by
    `nf_v2um2` with `exponent`, and as pure 1/f noise by `nf_total_v2um2`. `thermal_share` and
    `flicker_share` are its parts of the amplifier's noise power.
    """

    name: str
    role: Literal["input", "load"]
    polarity: Polarity
    width_um: Microns
    length_um: Microns
    drain_current_a: Amperes
    gate_voltage_v: Volts
    inversion_coefficient: Number
    transconductance_s: Annotated[Estimate, "S"]
    thermal_factor: Annotated[Estimate, "1"]
    # Both hold all the noise beyond the white level in the design's band, traps' bumps included:
    # the first as a power law with this exponent from 1 kHz, and the second as pure 1/f noise.
    nf_v2um2: Annotated[Estimate, "V^2 um^2"]
    nf_total_v2um2: Annotated[Estimate, "V^2 um^2"]
    exponent: Annotated[Estimate, "1"]
    # Of the amplifier's noise power; the eight shares add up to 1.
    thermal_share: Number
    flicker_share: Number


@dataclass(frozen=True, kw_only=True)
class Specification(Result):
    """What is asked of an amplifier.

    That is `noise_v` rms at the input from `band_low_hz` to `band_high_hz`, on `supply_v`, within
    `max_current_a` from the supply and `max_area_um2` of gates.
    """

    noise_v: Volts
    band_low_hz: Hertz
    band_high_hz: Hertz
    supply_v: Volts
    max_current_a: Amperes
    max_area_um2: Annotated[float, "um^2"]


@dataclass(frozen=True, kw_only=True)
class DesignCheck:
    """A design's noise as ngspice gives it, with the model `library` and its `section`.

    `input_transistor` and `load_transistor` are the library's; either is None where the design's
    own card stood in. `noise_v` is the rms at the input over the design's band, made of
    `thermal_noise_v` and `flicker_noise_v`. `ratio` is that over the design's, whose error it has.
    """

    library: str
    section: str | None
    input_transistor: str | None
    load_transistor: str | None
    noise_v: Volts
    thermal_noise_v: Volts
    flicker_noise_v: Volts
    ratio: Annotated[Estimate, "1"]


@dataclass(frozen=True, kw_only=True)
class Design(Result):
    """A sized differential pair with its current mirror.

    It is `feasible`, and meets `budget` at `temperature_k` with the noise of `source`, a store or a
    preset. The four `transistors` take `bias_current_a`, `power_w` and `area_um2`, with the inputs
    at `common_mode_v`. `noise_v` is the rms at the input, made of `thermal_noise_v` and
    `flicker_noise_v`. `noise_efficiency_factor` is quoted for `nef_bandwidth_hz`. `check` holds
    ngspice's figures if a library was given and could be run, and `flags` says what is in doubt.
    """

    feasible: bool = True
    source: str
    budget: Specification
    temperature_k: Kelvin
    # The tail's, which is the supply's: each transistor carries half.
    bias_current_a: Amperes
    common_mode_v: Volts
    transistors: tuple[SizedTransistor, ...]
    noise_v: Annotated[Estimate, "V"]
    thermal_noise_v: Annotated[Estimate, "V"]
    flicker_noise_v: Annotated[Estimate, "V"]
    power_w: Annotated[float, "W"]
    area_um2: Annotated[float, "um^2"]
    noise_efficiency_factor: Annotated[Estimate, "1"]
    # The −3 dB bandwidth that the factor is quoted for.
    nef_bandwidth_hz: Hertz
    flags: Flags = ()
    check: DesignCheck | None = None


class ImpossibleBudgetError(InputError):
    """No amplifier meets the budget. `nearest` is one that can be met."""

    def __init__(self, message: str, reason: str, nearest: Specification) -> None:
        super().__init__(message)
        self.reason, self.nearest = reason, nearest

    def to_json(self) -> dict[str, object]:
        """The object that `design --json` prints."""
        return {"feasible": False, "reason": self.reason, "nearest": self.nearest.to_json()}
