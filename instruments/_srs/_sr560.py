"""Stanford Research's SR560 voltage preamplifier.

It cannot be asked anything, so opening it sends every setting.
"""

from collections.abc import Mapping
from contextlib import closing
from typing import Literal, Self

from pydantic import Field, model_validator

from ._serial import (
    CORNERS_HZ,
    ListenOnlyLink,
    SerialOptions,
    low_pass_above,
    require_one_of,
    steps_1_2_5,
)

# In each of these, a value's place is its code.
_GAINS = steps_1_2_5(0, 15)
_HIGH_PASS_HZ = CORNERS_HZ[:12]
# AC coupling is a high-pass at 0.03 Hz, whatever filter is chosen.
_COUPLING_TIME_S = 5.3
# A high-pass this many times below a band takes 1 % of the power at its edge.
_HIGH_PASS_MARGIN = 10


class SR560Options(SerialOptions):
    gain: float
    coupling: Literal["ac", "dc"] = "ac"
    input: Literal["a", "a-b", "b"] = "a"
    gain_mode: Literal["low_noise", "high_reserve"] = "low_noise"
    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    filter_order: Literal[1, 2] = 1
    # The address on its rear switches, if it shares the line with others.
    unit: int | None = Field(default=None, ge=0, le=3)
    limit_v: float = Field(default=5.0, gt=0)

    @property
    def coupling_time_s(self) -> float:
        return _COUPLING_TIME_S if self.coupling == "ac" else 0.0

    @property
    def low_pass_poles_hz(self) -> tuple[float, ...]:
        return (self.low_pass_hz,) * self.filter_order if self.low_pass_hz else ()

    def filters_to_pass(self, low_hz: float, high_hz: float) -> dict[str, float]:
        """The options for the tightest filters around a band that its two sections allow."""
        if self.filter_order == 2:
            both_free = self.coupling == "dc" and not self.high_pass_hz
            return low_pass_above(high_hz) if both_free else {}
        # The lowest corner is the coupling's own.
        below = [corner for corner in _HIGH_PASS_HZ[1:] if corner <= low_hz / _HIGH_PASS_MARGIN]
        return low_pass_above(high_hz) | ({"high_pass_hz": below[-1]} if below else {})

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        require_one_of(_GAINS, self.gain, "gain")
        high, low = self.high_pass_hz, self.low_pass_hz
        if high is not None:
            require_one_of(_HIGH_PASS_HZ, high, "high_pass_hz")
        if low is not None:
            require_one_of(CORNERS_HZ, low, "low_pass_hz")
        if high and low and high >= low:
            raise ValueError("high_pass_hz must lie below low_pass_hz")
        if self.filter_order == 2 and low and (high or self.coupling == "ac"):
            raise ValueError(
                "a second-order low-pass takes both filter sections: "
                'it needs coupling = "dc" and no high_pass_hz'
            )
        return self

    def role_names(self) -> set[str]:
        return {"amplifier"}


def _sr560_filter(options: SR560Options) -> list[str]:
    high, low, order = options.high_pass_hz, options.low_pass_hz, options.filter_order
    mode = 5 if high and low else 2 + order if high else order if low else 0
    return [
        f"FLTM {mode}",
        *([f"HFRQ {_HIGH_PASS_HZ.index(high)}"] if high else []),
        *([f"LFRQ {CORNERS_HZ.index(low)}"] if low else []),
    ]


class SR560:
    Options = SR560Options

    def __init__(self, options: SR560Options) -> None:
        self._options = options
        self._address = ["LALL"] if options.unit is None else ["UNLS", f"LISN {options.unit}"]
        setup = [
            *self._address,
            f"SRCE {('a', 'a-b', 'b').index(options.input)}",
            f"CPLG {1 if options.coupling == 'dc' else 2}",
            f"DYNR {int(options.gain_mode == 'high_reserve')}",
            *_sr560_filter(options),
            "INVT 0",
            "BLINK 0",
            "UCAL 0",
            f"GAIN {_GAINS.index(options.gain)}",
        ]
        self._link = ListenOnlyLink("SR560", options, setup)
        # Another unit on the line may need the port.
        self._link.close()

    def gain(self) -> float:
        return self._options.gain

    def limit_v(self) -> float:
        return self._options.limit_v

    def reset_overload(self) -> None:
        with closing(self._link):
            self._link.send([*self._address, "ROLD"])

    def settings(self) -> Mapping[str, object]:
        return self._options.model_dump(exclude={"port", "timeout_s", "unit", "limit_v"})

    def roles(self) -> Mapping[str, object]:
        return {"amplifier": self}

    def describe(self) -> Mapping[str, object]:
        return {"identity": "SRS SR560", "echo_heard": self._link.echoes, **self.settings()}

    def close(self) -> None:
        """The port is held only while commands are sent."""
