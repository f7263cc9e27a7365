"""An NI-DAQmx board's table in the plan."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .._bench import DriverOptions
from .._roles import DigitiserInput, Switch

# NI reads commas and colons as lists and ranges. Without leading zeros a channel has one spelling.
_NUMBER = "(0|[1-9][0-9]{0,2})"
_Output = Annotated[str, Field(pattern=f"^ao{_NUMBER}$")]
_Input = Annotated[str, Field(pattern=f"^ai{_NUMBER}$")]
_Line = Annotated[str, Field(pattern=f"^port{_NUMBER}/line{_NUMBER}$")]
_Address = Annotated[str, Field(pattern=r"^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\]):[0-9]{1,5}$")]


class NiDaqOptions(DriverOptions):
    """Which of the board's channels are wired to what. The roles follow from those given."""

    device: str = Field(default="Dev1", pattern="^[A-Za-z0-9][A-Za-z0-9_-]*$", max_length=200)
    gate: _Output | None = None
    load: _Output | None = None
    body: _Output | None = None
    stimulus: _Output | None = None
    drain_input: _Input | None = None
    amplified_input: _Input | None = None
    stimulus_input: _Input | None = None
    gate_switch: _Line | None = None
    load_switch: _Line | None = None
    input_range_v: float = Field(default=10.0, gt=0)
    terminal_config: Literal["differential", "pseudodifferential", "rse", "nrse"] = "differential"
    timeout_s: float = Field(default=10.0, gt=0, le=3600)
    grpc_address: _Address | None = None

    def outputs(self) -> dict[str, str]:
        wired = {"gate": self.gate, "load": self.load, "body": self.body, "stimulus": self.stimulus}
        return {role: channel for role, channel in wired.items() if channel}

    def inputs(self) -> dict[DigitiserInput, str]:
        wired: dict[DigitiserInput, str | None] = {
            "drain": self.drain_input,
            "amplified": self.amplified_input,
            "stimulus": self.stimulus_input,
        }
        return {signal: channel for signal, channel in wired.items() if channel}

    def lines(self) -> dict[Switch, str]:
        wired: dict[Switch, str | None] = {"gate": self.gate_switch, "load": self.load_switch}
        return {switch: line for switch, line in wired.items() if line}

    def role_names(self) -> set[str]:
        shared = {"digitiser": self.inputs(), "switches": self.lines()}
        return {*self.outputs(), *(role for role, wired in shared.items() if wired)}

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        channels = [*self.outputs().values(), *self.inputs().values(), *self.lines().values()]
        if not channels:
            raise ValueError('no channel is given; name at least one, as in gate = "ao0"')
        for channel in channels:
            if channels.count(channel) > 1:
                raise ValueError(f"{channel} is used twice; give each signal a channel of its own")
        if self.stimulus and not self.inputs():
            raise ValueError("the stimulus starts with this board's inputs, so give one of them")
        return self
