"""What a bench asks of its instruments: one small protocol for each role.

Roles deal in volts and samples at the instrument's own terminals. What the wiring does to them
(an output's gain, the load) is described in the plan.
"""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

SampleBlock = NDArray[np.floating]

# The buffer's DC-coupled output, the amplifier's output, and the stimulus as it is applied.
DigitiserInput = Literal["drain", "amplified", "stimulus"]
# Each couples the stimulus to one node.
Switch = Literal["gate", "load"]


class BenchError(RuntimeError):
    """An instrument failed, refused a command or gave an answer that cannot be trusted."""


class TransientError(BenchError):
    """A time-out, a garbled reply, a lost connection or an overrun: trying again may work.

    The driver that raises it must be usable afterwards, reconnecting if it has to.
    """


@dataclass(frozen=True)
class Reading:
    """One reading of a source-measure unit; the current flows out of it, into the device."""

    volts: float
    amperes: float
    in_compliance: bool = False


@dataclass(frozen=True)
class Sampling:
    """What a digitiser accepted, which may differ from what it was asked for."""

    rate: float
    # For each channel: how long after the sample clock it is converted, in s, and where it clips.
    delays: tuple[float, ...]
    full_scale: tuple[float, ...]


@dataclass(frozen=True)
class Hookup:
    """What must be connected next.

    `sweep` puts the device on the source-measure units and `noise` on the amplifier's input;
    `short`, `open` and `resistor` are what takes its place there. `stimulus` is a resistor
    from the stimulus to a current preamplifier's input.

    `temperature_k` is the temperature that the device must have reached before it is measured,
    or None if the plan asks for none. `lot`, `wafer`, `die_x` and `die_y` say which die it is on,
    and are empty or None if the plan does not say.
    """

    kind: Literal["short", "open", "resistor", "stimulus", "sweep", "noise"]
    device: str = ""
    polarity: Literal["n", "p"] = "n"
    width_um: float = 0.0
    length_um: float = 0.0
    resistance_ohm: float = 0.0
    temperature_k: float | None = None
    lot: str = ""
    wafer: str = ""
    die_x: int | None = None
    die_y: int | None = None


class Output(Protocol):
    """One DC voltage output."""

    def set_level(self, volts: float) -> float:
        """Go to a level at once, and return the level that was accepted."""

    def level(self) -> float | None:
        """The level that the instrument reports, or None if it cannot tell."""

    def set_enabled(self, on: bool) -> None: ...

    def enabled(self) -> bool | None:
        """Whether the instrument reports the output as on, or None if it cannot tell."""


class SourceMeter(Output, Protocol):
    """One channel of a source-measure unit, sourcing volts."""

    def set_compliance(self, amperes: float) -> None: ...

    def measure(self) -> Reading:
        """One reading; an overflow gives NaN amperes."""


class Digitiser(Protocol):
    def configure(self, channels: Sequence[DigitiserInput], rate: float) -> Sampling: ...

    def acquire(self, samples: int) -> Generator[SampleBlock, None, None]:
        """Yield gap-free blocks of volts, shaped (channels, n), `samples` long in all.

        The blocks' lengths are the digitiser's choice. Closing the generator stops it early.
        """


class Stimulus(Protocol):
    """A driver whose cycle begins at its first sample in every record may set the attribute
    `starts_with_record = True`. A tone's two channels can then be recorded one at a time.
    """

    def play(self, cycle: SampleBlock) -> None:
        """Repeat these volts, one for each tick of the digitiser's clock, during acquisitions."""

    def stop(self) -> None: ...


class Switches(Protocol):
    def set_closed(self, switch: Switch, closed: bool) -> None: ...


class Amplifier(Protocol):
    """The voltage amplifier after the buffer. It is set up when its driver opens.

    Two more methods are optional. `limit_v()` gives the largest output that is still linear, and
    `reset_overload()` hastens the recovery from an overload. If the driver's options have a
    `coupling_time_s`, the estimate of a run's time allows for it.
    """

    def gain(self) -> float:
        """The nominal gain in V/V."""

    def settings(self) -> Mapping[str, object]:
        """Whatever a calibration depends on, as JSON values."""


@dataclass(frozen=True)
class PreamplifierRange:
    """One range of a current preamplifier, by its data sheet."""

    amperes_per_volt: float
    bandwidth_hz: float
    noise_a_per_root_hz: float
    input_ohms: float
    # The largest output that is still linear.
    limit_v: float


class Preamplifier(Protocol):
    """A current preamplifier, whose output is the digitiser's `amplified` channel."""

    def ranges(self) -> Sequence[PreamplifierRange]:
        """The ranges that it may use, the most sensitive first."""

    def set_range(self, chosen: PreamplifierRange) -> None: ...

    def set_offset(self, amperes: float) -> float:
        """Cancel this much of the current flowing into the input; returns what was accepted."""

    def settings(self) -> Mapping[str, object]:
        """Whatever a calibration depends on, but for range and offset, as JSON values."""


@dataclass(frozen=True)
class ReadySpectrum:
    """A one-sided power density in V²/Hz, from Hann-windowed records that do not overlap."""

    frequency: SampleBlock
    density: SampleBlock
    averages: int
    overloaded: bool
    # The input range that it was measured on, in volts peak, if the analyser tells.
    full_scale_v: float | None = None


class Analyser(Protocol):
    def measure_spectrum(self, span_hz: float, averages: int) -> ReadySpectrum:
        """From 0 Hz to the nearest span that the instrument has, at or above this one."""


class Fixture(Protocol):
    """Whoever changes the connections: an operator, a prober or a switch matrix.

    A driver that follows a hookup's temperature sets the attribute `sets_temperature = True`, and
    one that goes to its die sets `moves_to_die = True`. The rest is left to a hook or the operator.
    """

    def connect(self, hookup: Hookup) -> None: ...


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since any fixed moment."""

    def sleep(self, seconds: float) -> None: ...
