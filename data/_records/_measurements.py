"""Records of what was measured. Voltages and currents are signed: negative for p-channel."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal, Self

import numpy as np

from ._fits import Band
from ._values import (
    OWN_UNIT,
    Amperes,
    Array,
    Estimate,
    Flags,
    Hertz,
    Kelvin,
    Microns,
    Ohms,
    Polarity,
    Seconds,
    Volts,
)

# Drain current noise, gate-referred noise, or any other voltage (an amplifier's output, say).
Quantity = Literal["sid", "svg", "sv"]
# Read-back voltages scatter about the value that was set.
_SAME_VOLTS = 2e-3
# A 16-bit analyser's own noise is taken to be at most this share of its range in each √Hz.
_RANGE_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power density, with what is known about how it was averaged.

    `density` is in `unit` against `frequency` in Hz. `quantity` is "sid" (drain current), "svg"
    (gate-referred) or "sv" (any other voltage). For each bin, `averages` is its effective number of
    averages and `resolution` its spacing in Hz. `correlation` and `smear` say how the window ties a
    bin to its neighbours. `rate` is the sampling rate in Hz, `bursts` counts the bursts of
    interference that were left out, `origin` names the file, and `flags` says what is in doubt.

    `stated_gain` is a gain in the file's header, which the density still holds. A `normalised`
    density is S_Id/I_D². `full_scale_v` is the input range, in volts peak, on which an analyser
    measured each bin. `wanted_band` is the band that the plan asked for, which a fit keeps to
    unless it is given another.
    """

    frequency: Annotated[Array, "Hz"]
    density: Annotated[Array, OWN_UNIT]
    quantity: Quantity = "sv"
    # Each bin's effective number of averages: its variance is density² / averages.
    averages: Annotated[Array, "1"] | None = None
    resolution: Annotated[Array, "Hz"] | None = None
    # Correlation between a bin and its neighbours 1, 2, ... bins away.
    correlation: Annotated[Array, "1"] | None = None
    # Share of a bin's power that the window takes from 0, 1, 2, ... bins away, on either side.
    smear: Annotated[Array, "1"] | None = None
    # The sampling rate, where aliases may be present.
    rate: Hertz | None = None
    # How many bursts of interference were left out, where any were looked for.
    bursts: int | None = None
    origin: str = ""
    flags: Flags = ()
    # The gain that the file's header states, as written. The density still holds it.
    stated_gain: str = ""
    # Whether the density is S_Id/I_D², which waits for the point's current.
    normalised: bool = False
    full_scale_v: Annotated[Array, "V"] | None = None
    wanted_band: Band | None = None

    def range_doubt(self, baseline: "Spectrum") -> Array:
        """The most that an analyser's own noise may differ from that in `baseline`, a spectrum
        taken on other input ranges. It is in V²/Hz for each bin, and zero if a range is unknown.

        Example: `point.spectrum.range_doubt(calibration.floor) / point.spectrum.density`.
        """
        if self.full_scale_v is None or baseline.full_scale_v is None:
            return np.zeros_like(self.density)
        other = np.interp(self.frequency, baseline.frequency, baseline.full_scale_v)
        return np.asarray(_RANGE_NOISE**2 * abs(self.full_scale_v**2 - other**2))

    def at_current(self, amperes: float) -> Self:
        """S_Id itself, if this is normalised."""
        if not self.normalised:
            return self
        return replace(self, density=self.density * amperes**2, normalised=False)

    @property
    def unit(self) -> str:
        if self.normalised:
            return "1/Hz"
        return "A^2/Hz" if self.quantity == "sid" else "V^2/Hz"


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples: an amplifier's output, or an imported drain current.

    `samples` are in `unit`, at `rate` in Hz. `pauses` has the index of the first sample after each
    pause in the record. `high_pass_hz` is the corner of the AC coupling, which is zero if there is
    none. `current_sign` is 1 if the samples rise with the magnitude of the drain current, and −1
    if they fall. Those two are None where they are not known.
    """

    samples: Annotated[Array, OWN_UNIT]
    rate: Hertz
    unit: Literal["V", "A"] = "V"
    pauses: Annotated[Array, "1"] | None = None
    high_pass_hz: Hertz | None = None
    current_sign: int | None = None

    def stretches(self) -> list[Array]:
        """The samples between the pauses. Example: `max(map(len, trace.stretches()))`."""
        return np.split(self.samples, [] if self.pauses is None else self.pauses.astype(int))


@dataclass(frozen=True, eq=False)
class Sweep:
    """Drain current against gate voltage, at one drain and one body voltage.

    `gate_voltage` is in V, and `drain_current` and `source_current` in A, reading by reading, at
    `drain_voltage_v` and `body_voltage_v`. `polarity`, `width_um`, `length_um` and `temperature_k`
    describe the device. `origin` names the file, `source_store` is its row of a merged store's
    sources, and `flags` says what is in doubt.
    """

    gate_voltage: Annotated[Array, "V"]
    drain_current: Annotated[Array, "A"]
    source_current: Annotated[Array, "A"] | None = None
    drain_voltage_v: Volts | None = None
    body_voltage_v: Volts | None = None
    # What the file says of the device, where it says anything.
    polarity: Polarity | None = None
    width_um: Microns | None = None
    length_um: Microns | None = None
    temperature_k: Kelvin | None = None
    origin: str = ""
    flags: Flags = ()
    # In a merged store, the row of its provenance's sources.
    source_store: int | None = None


@dataclass(frozen=True, eq=False)
class GainTable:
    """Magnitude of a gain against rising frequency. One row alone holds at all frequencies.

    `gain` is in `unit`, "V/V" or "V/A", against `frequency` in Hz. `relative_sigma` is each row's
    standard deviation over its gain.
    """

    frequency: Annotated[Array, "Hz"]
    gain: Annotated[Array, OWN_UNIT]
    # None where the table came without errors.
    relative_sigma: Annotated[Array, "1"] | None = None
    unit: str = "V/V"

    @property
    def is_flat(self) -> bool:
        return len(self.gain) == 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """What turns an output spectrum into a device's own. Baselines are kept as measured."""

    gain: GainTable | None = None
    shorted: Spectrum | None = None
    # The output with no device: input open, or the floor file of an outside spectrum.
    floor: Spectrum | None = None
    # The open input's admittance, load included.
    conductance_s: Annotated[Estimate, "S"] | None = None
    capacitance_f: Annotated[Estimate, "F"] | None = None
    load_resistance_ohm: Ohms | None = None
    # A current preamplifier's range.
    amperes_per_volt: Annotated[float, "A/V"] | None = None
    # JSON: the settings that it holds for, which a run must share to reuse it.
    conditions: str = ""
    flags: Flags = ()
    # In a store that was added to, the row of its provenance's sources.
    source_store: int | None = None

    def difference_from(self, conditions: str) -> str | None:
        """The first condition that is not as in these others, in words."""
        own, other = (json.loads(each or "{}") for each in (self.conditions, conditions))
        differing = (name for name in other | own if own.get(name) != other.get(name))
        return next(
            (f"{name} = {own.get(name)}, not {other.get(name)}" for name in differing), None
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Device:
    """One transistor at one temperature."""

    name: str
    polarity: Polarity | None = None
    width_um: Microns | None = None
    length_um: Microns | None = None
    temperature_k: Kelvin | None = None
    oxide_thickness_nm: Annotated[float, "nm"] | None = None
    lot: str = ""
    wafer: str = ""
    die_x: int | None = None
    die_y: int | None = None
    sweep: Sweep | None = None
    # Those after the first, usually at other drain or body voltages.
    other_sweeps: tuple[Sweep, ...] = ()
    # Those that were measured again. They take part in no result.
    replaced_sweeps: tuple[Sweep, ...] = ()
    flags: Flags = ()

    @property
    def sweeps(self) -> tuple[Sweep, ...]:
        return (self.sweep, *self.other_sweeps) if self.sweep else ()

    def with_sweeps(self, sweeps: Sequence[Sweep]) -> Self:
        return replace(self, sweep=sweeps[0] if sweeps else None, other_sweeps=tuple(sweeps[1:]))


@dataclass(frozen=True, eq=False, kw_only=True)
class OperatingPoint:
    """Where a device is held. Voltages are against its source, and None is unknown.

    `gate_voltage_v`, `drain_voltage_v`, `body_voltage_v` and `drain_current_a` are signed, and so
    negative for a p-channel device. `temperature_k` is the device's.
    """

    gate_voltage_v: Volts | None = None
    drain_voltage_v: Volts | None = None
    body_voltage_v: Volts | None = None
    drain_current_a: Amperes | None = None
    temperature_k: Kelvin | None = None


def operating_fields(record: OperatingPoint) -> dict[str, Any]:
    """The known part of a record's operating point, by name, to make another record with."""
    values = {field.name: getattr(record, field.name) for field in fields(OperatingPoint)}
    return {name: value for name, value in values.items() if value is not None}


def same_voltage(one: float | None, other: float | None) -> bool:
    """Whether two readings are of one setting. A terminal that is not stated is at the source."""
    return abs((one or 0.0) - (other or 0.0)) <= _SAME_VOLTS


@dataclass(frozen=True, eq=False, kw_only=True)
class Point(OperatingPoint):
    """One bias point, or one resistor of the self-test, with its uncorrected spectrum."""

    # Rows of the campaign's devices and calibrations.
    device: int | None = None
    calibration: int | None = None
    # In a merged store, the row of its provenance's sources.
    source_store: int | None = None
    # The row of the point that was measured in its place. It then takes part in no result.
    replaced_by: int | None = None
    # None where the bias was not reached; the flags say why.
    spectrum: Spectrum | None = None
    trace: Trace | None = None
    # What was asked for: a current or a gate voltage, a drain or a load voltage, and the body's.
    target_current_a: Amperes | None = None
    target_gate_voltage_v: Volts | None = None
    target_drain_voltage_v: Volts | None = None
    target_load_voltage_v: Volts | None = None
    target_body_voltage_v: Volts | None = None
    load_voltage_v: Volts | None = None
    # The drain node's admittance, load included.
    conductance_s: Annotated[Estimate, "S"] | None = None
    capacitance_f: Annotated[Estimate, "F"] | None = None
    transconductance_s: Annotated[Estimate, "S"] | None = None
    # On a current preamplifier: its input resistance times the source's conductance, the noise
    # that it adds beyond its open-input floor, and the current that it cancelled.
    loading: Annotated[Estimate, "1"] | None = None
    added_noise: Annotated[Estimate, "A^2/Hz"] | None = None
    offset_current_a: Amperes | None = None
    # The drain's filter on that bench: its resistance times the channel's conductance, its time
    # constant, and the noise that its resistor drives through the channel at 0 Hz.
    filter_loading: Annotated[Estimate, "1"] | None = None
    filter_time_s: Seconds | None = None
    filter_noise: Annotated[float, "A^2/Hz"] | None = None
    resistor_ohm: Ohms | None = None
    sampling_time_s: Seconds | None = None
    # The whole point by the bench's clock: finding the bias, settling, tones and sampling.
    elapsed_s: Seconds | None = None
    flags: Flags = ()


@dataclass(frozen=True, kw_only=True)
class _Making:
    """When and how a store was made."""

    created: str = ""
    software: str = ""
    # The plan's TOML as the user wrote it, or the list of imported files.
    plan: str = ""
    # JSON: each instrument's identity and the settings it accepted.
    instruments: str = "{}"
    temperature_k: Kelvin | None = None
    # JSON, of a run that added to a store: its options, and which of its plan's steps it took.
    addition: str = ""


@dataclass(frozen=True, kw_only=True)
class SourceStore(_Making):
    """A run or an import that went into a merged store, or into one that was added to."""

    file: str
    points: int
    # A hash of its readings, by which a later merge knows it under any name.
    fingerprint: str
    flags: Flags = ()


@dataclass(frozen=True, kw_only=True)
class Provenance(_Making):
    """Where a campaign came from."""

    sources: tuple[SourceStore, ...] = ()


# What a run or an import hands to the store, one finished measurement at a time.
Measurement = Calibration | Device | Point
