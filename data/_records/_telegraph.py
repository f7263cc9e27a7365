"""Records of telegraph noise. What the trace cannot support is None, and flagged."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from ._fits import Lorentzian
from ._plain import Result, to_json
from ._values import OWN_UNIT, Array, Estimate, Flags, Hertz, Seconds

Level = Literal["high", "low"]


@dataclass(frozen=True, kw_only=True, eq=False)
class TelegraphView:
    """What a figure needs: the start of the trace as it was decoded, and a histogram of it all."""

    time_s: Annotated[Array, "s"]
    samples: Annotated[Array, OWN_UNIT]
    # The level that each sample was given, drift included; and 1 where that is the high one.
    decoded: Annotated[Array, OWN_UNIT]
    states: Annotated[Array, "1"]
    # The bins' centres, with drift removed.
    histogram_values: Annotated[Array, OWN_UNIT]
    histogram_counts: Annotated[Array, "1"]
    unit: str


@dataclass(frozen=True, kw_only=True, eq=False)
class TelegraphFit(Result):
    """One trap in a trace. Levels are in `unit`, and keep their sign.

    A value is an `Estimate`, or None where the trace does not support it; `flags` says why. The
    levels `high` and `low` are `step` apart, with `noise` rms about each. They last `high_time_s`
    and `low_time_s` on average, over so many `transitions`. If the level `captured` is known, those
    times are also given as `capture_s` and `emission_s`. `predicted` is the Lorentzian that they
    imply, and `fitted` the one in the spectrum. The trace is `origin`, sampled at `rate` in Hz for
    `duration_s` and decoded at `resolution_s`. Mains at `hum_hz`, of `hum_rms` in all, were taken
    out before the fit. `view` serves `plot`.
    """

    high: Annotated[Estimate, OWN_UNIT] | None = None
    low: Annotated[Estimate, OWN_UNIT] | None = None
    step: Annotated[Estimate, OWN_UNIT] | None = None
    # The rms of single samples about their level, without the drift.
    noise: Annotated[Estimate, OWN_UNIT] | None = None
    high_time_s: Annotated[Estimate, "s"] | None = None
    low_time_s: Annotated[Estimate, "s"] | None = None
    # The level at which the trap is filled. Its mean time is the emission time.
    captured: Level | None = None
    capture_s: Annotated[Estimate, "s"] | None = None
    emission_s: Annotated[Estimate, "s"] | None = None
    transitions: Annotated[Estimate, "1"] | None = None
    # What the step and the times predict, and what the fit of the spectrum finds.
    predicted: Lorentzian | None = None
    fitted: Lorentzian | None = None
    # The mains' mean frequency, and the rms of all its harmonics that were taken out.
    hum_hz: Annotated[Estimate, "Hz"] | None = None
    hum_rms: Annotated[Estimate, OWN_UNIT] | None = None
    unit: str = ""
    origin: str = ""
    rate: Hertz
    duration_s: Seconds
    # Samples were averaged over this time before they were decoded.
    resolution_s: Seconds | None = None
    view: TelegraphView | None = None
    flags: Flags = ()

    def to_json(self) -> dict[str, Any]:
        plain = to_json(replace(self, view=None))
        del plain["view"]
        return plain
