"""Amplifiers that are set by hand, and only described in the plan."""

import math
from collections.abc import Mapping, Sequence

from pydantic import Field, field_validator

from ._bench import DriverOptions
from ._roles import BenchError, PreamplifierRange


class ManualAmplifierOptions(DriverOptions):
    gain: float = Field(gt=0)
    description: str = ""
    limit_v: float | None = Field(default=None, gt=0)
    coupling_time_s: float = Field(default=0.0, ge=0)

    def role_names(self) -> set[str]:
        return {"amplifier"}


class ManualAmplifier:
    Options = ManualAmplifierOptions

    def __init__(self, options: ManualAmplifierOptions) -> None:
        self._options = options

    def gain(self) -> float:
        return self._options.gain

    def limit_v(self) -> float:
        return self._options.limit_v or math.inf

    def settings(self) -> Mapping[str, object]:
        """Only what a calibration depends on, so that stored ones still match."""
        return self._options.model_dump(include={"gain", "description"})

    def roles(self) -> Mapping[str, object]:
        return {"amplifier": self}

    def describe(self) -> Mapping[str, object]:
        return {"identity": "amplifier set by hand", **self.settings()}

    def close(self) -> None:
        """There is no connection to release."""


class ManualPreamplifierOptions(DriverOptions):
    """The figures of the one range, from its data sheet."""

    amperes_per_volt: float = Field(gt=0)
    bandwidth_hz: float = Field(gt=0)
    noise_a_per_root_hz: float = Field(gt=0)
    input_ohms: float = Field(gt=0)
    limit_v: float = Field(gt=0)
    description: str = ""

    @field_validator("amperes_per_volt")
    @classmethod
    def _not_a_gain(cls, value: float) -> float:
        if value > 1:
            raise ValueError(f"this looks like a gain in V/A: write its inverse, {1 / value:g}")
        return value

    def role_names(self) -> set[str]:
        return {"preamplifier"}

    def only_range(self) -> PreamplifierRange:
        return PreamplifierRange(**self.model_dump(exclude={"description"}))


class ManualPreamplifier:
    Options = ManualPreamplifierOptions

    def __init__(self, options: ManualPreamplifierOptions) -> None:
        self._options = options

    def ranges(self) -> Sequence[PreamplifierRange]:
        return (self._options.only_range(),)

    def set_range(self, chosen: PreamplifierRange) -> None:
        if chosen not in self.ranges():
            raise BenchError(f"a preamplifier set by hand has only the plan's range, not {chosen}")

    def set_offset(self, amperes: float) -> float:
        """It has no offset current."""
        return 0.0

    def settings(self) -> Mapping[str, object]:
        return self._options.model_dump()

    def roles(self) -> Mapping[str, object]:
        return {"preamplifier": self}

    def describe(self) -> Mapping[str, object]:
        return {"identity": "preamplifier set by hand", **self.settings()}

    def close(self) -> None:
        """There is no connection to release."""
