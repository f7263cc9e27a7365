"""Stanford Research's SR570 current preamplifier.

It cannot be asked anything, so opening it sends every setting.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from pydantic import Field, field_validator

from .._roles import BenchError, PreamplifierRange
from ._serial import (
    CORNERS_HZ,
    ListenOnlyLink,
    SerialOptions,
    low_pass_above,
    require_one_of,
    steps_1_2_5,
)

GainMode = Literal["low_noise", "high_bandwidth"]


# In each of these, a value's place is its code.
_SENSITIVITIES = steps_1_2_5(-12, 28)
_OFFSETS_A = steps_1_2_5(-12, 30)

# The SR570's data sheet, for each decade from 1 pA/V to 1 mA/V.
_BANDWIDTH_HZ = {
    "low_noise": (10.0, 10.0, 10.0, 15.0, 200.0, 2e3, 2e4, 2e5, 5e5, 1e6),
    "high_bandwidth": (10.0, 20.0, 100.0, 200.0, 2e3, 2e4, 2e5, 8e5, 1e6, 1e6),
}
_NOISE_A_PER_ROOT_HZ = {
    "low_noise": (5e-15, 5e-15, 5e-15, 1e-14, 6e-14, 1e-13, 6e-13, 2e-12, 6e-11, 1.5e-10),
    "high_bandwidth": (5e-15, 1e-14, 1e-14, 6e-14, 1e-13, 6e-13, 2e-12, 6e-11, 1e-10, 1.5e-10),
}
_INPUT_OHMS = (1e6, 1e6, 1e6, 1e6, 1e4, 1e4, 100.0, 100.0, 1.0, 1.0)
_OUTPUT_LIMIT_V = 5.0


def sr570_ranges(mode: GainMode) -> tuple[PreamplifierRange, ...]:
    """Most sensitive first. A 2 or 5 step has the worse figures of the decades on either side."""
    return tuple(
        PreamplifierRange(
            amperes_per_volt=sensitivity,
            bandwidth_hz=_BANDWIDTH_HZ[mode][n // 3],
            noise_a_per_root_hz=_NOISE_A_PER_ROOT_HZ[mode][math.ceil(n / 3)],
            input_ohms=_INPUT_OHMS[n // 3],
            limit_v=_OUTPUT_LIMIT_V,
        )
        for n, sensitivity in enumerate(_SENSITIVITIES)
    )


class SR570Options(SerialOptions):
    gain_mode: GainMode = "low_noise"
    sensitivities_a_per_v: tuple[float, ...] = Field(default=_SENSITIVITIES, min_length=1)
    # What the POS offset does to a current that flows into the input.
    positive_offset: Literal["adds", "cancels"] = "adds"
    # The corner of both filter sections, which then fall by 12 dB an octave.
    low_pass_hz: float | None = None

    @field_validator("low_pass_hz")
    @classmethod
    def _check_corner(cls, corner: float | None) -> float | None:
        if corner is not None:
            require_one_of(CORNERS_HZ, corner, "low_pass_hz")
        return corner

    @field_validator("sensitivities_a_per_v")
    @classmethod
    def _check_steps(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if strays := [value for value in values if value not in _SENSITIVITIES]:
            raise ValueError(f"{strays[0]:g} is not one of the 1-2-5 steps from 1e-12 to 1e-3")
        return values

    def role_names(self) -> set[str]:
        return {"preamplifier"}

    @property
    def low_pass_poles_hz(self) -> tuple[float, ...]:
        return (self.low_pass_hz,) * 2 if self.low_pass_hz else ()

    def filters_to_pass(self, low_hz: float, high_hz: float) -> dict[str, float]:
        """The options for the tightest filter around a band. A high-pass would hide the DC."""
        return low_pass_above(high_hz)

    def ranges(self) -> tuple[PreamplifierRange, ...]:
        return tuple(
            replace(each, bandwidth_hz=min(each.bandwidth_hz, self.low_pass_hz or math.inf))
            for each in sr570_ranges(self.gain_mode)
            if each.amperes_per_volt in self.sensitivities_a_per_v
        )


class SR570:
    Options = SR570Options

    def __init__(self, options: SR570Options) -> None:
        self._options = options
        corner = options.low_pass_hz
        self._ranges = options.ranges()
        self._sensitivity, self._offset_a = self._ranges[-1].amperes_per_volt, 0.0
        # The least sensitive range comes first: a killed run may have left current flowing.
        setup = [
            f"SENS {_SENSITIVITIES.index(self._sensitivity)}",
            "SUCM 0",
            "IOON 0",
            "IOUC 0",
            "BSON 0",
            *(["FLTT 4", f"LFRQ {CORNERS_HZ.index(corner)}"] if corner else ["FLTT 5"]),
            f"GNMD {int(options.gain_mode == 'high_bandwidth')}",
            "INVT 0",
            "BLNK 0",
        ]
        self._link = ListenOnlyLink("SR570", options, setup)

    def ranges(self) -> Sequence[PreamplifierRange]:
        return self._ranges

    def set_range(self, chosen: PreamplifierRange) -> None:
        if chosen not in self._ranges:
            raise BenchError(
                f"{self._link.name} may not use a range of {chosen.amperes_per_volt:g} A/V"
            )
        self._link.send([f"SENS {_SENSITIVITIES.index(chosen.amperes_per_volt)}"])
        self._sensitivity = chosen.amperes_per_volt

    def set_offset(self, amperes: float) -> float:
        """Takes the nearest calibrated step; the vernier's true value could not be known."""
        if not abs(amperes) <= _OFFSETS_A[-1]:
            raise BenchError(f"{self._link.name} cannot cancel {amperes:g} A: its limit is 5 mA")
        size = min((0.0, *_OFFSETS_A), key=lambda step: abs(step - abs(amperes)))
        if size:
            positive = (amperes > 0) == (self._options.positive_offset == "cancels")
            self._link.send([f"IOLV {_OFFSETS_A.index(size)}", f"IOSN {int(positive)}", "IOON 1"])
        else:
            self._link.send(["IOON 0"])
        self._offset_a = math.copysign(size, amperes) if size else 0.0
        return self._offset_a

    def settings(self) -> Mapping[str, object]:
        corner = self._options.low_pass_hz
        in_use = f"12 dB low-pass at {corner:g} Hz" if corner else "none"
        return {"gain_mode": self._options.gain_mode, "filter": in_use, "bias_v": 0.0}

    def roles(self) -> Mapping[str, object]:
        return {"preamplifier": self}

    def describe(self) -> Mapping[str, object]:
        return {
            "identity": "SRS SR570",
            "echo_heard": self._link.echoes,
            "amperes_per_volt": self._sensitivity,
            "offset_a": self._offset_a,
            **self.settings(),
        }

    def close(self) -> None:
        self._link.close()
