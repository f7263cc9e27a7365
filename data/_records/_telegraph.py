"""Records of telegraph noise. What the trace cannot support is None, and flagged."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np

from ._fits import Lorentzian
from ._plain import Result, to_json
from ._values import OWN_UNIT, Array, Estimate, Flags, Hertz, Seconds

Level = Literal["high", "low"]
# The search for traps needs so many samples, and looks at no more than the second number.
FEWEST_SEARCHED, MOST_SEARCHED = 256, 2**23


@dataclass(frozen=True, kw_only=True)
class TelegraphTrap:
    """One of the independent traps in a trace, such as `fetnoise.rtn(samples, rate).traps[0]`.

    It moves the trace by `step`, in `unit`, and stays high for `high_time_s` and low for
    `low_time_s` on average, over so many `transitions`. Where the filled level is known, those
    times are also given as `capture_s` and `emission_s`. `predicted` is the Lorentzian that they
    imply. What the trace does not support is None, and `flags` says why.
    """

    step: Annotated[Estimate, OWN_UNIT]
    high_time_s: Annotated[Estimate, "s"] | None = None
    low_time_s: Annotated[Estimate, "s"] | None = None
    capture_s: Annotated[Estimate, "s"] | None = None
    emission_s: Annotated[Estimate, "s"] | None = None
    transitions: Annotated[Estimate, "1"] | None = None
    predicted: Lorentzian | None = None
    unit: str = ""
    flags: Flags = ()


@dataclass(frozen=True)
class HumLine:
    """One `harmonic` of the mains that was taken out of a trace, such as `fit.hum_lines[0]`.

    It showed at `frequency_hz`, which is its alias if it lies above half the rate, with `rms` in
    `unit`.
    """

    harmonic: int
    frequency_hz: Hertz
    rms: Annotated[Estimate, OWN_UNIT]
    unit: str


@dataclass(frozen=True, kw_only=True, eq=False)
class TrapView:
    """What a figure needs of one trap.

    `states` is 1 where the trap is high, at the times of its `TelegraphView`. `high_counts` and
    `low_counts` are histograms of all its whole dwells, in the bins between `dwell_edges_s`.
    """

    states: Annotated[Array, "1"]
    dwell_edges_s: Annotated[Array, "s"]
    high_counts: Annotated[Array, "1"]
    low_counts: Annotated[Array, "1"]


@dataclass(frozen=True, kw_only=True, eq=False)
class TelegraphView:
    """What a figure needs: the start of the trace as it was decoded, and a histogram of it all.

    `samples` were taken at `time_s` and given the levels `decoded`; `states` is 1 where the
    clearest trap is high. The rest is without drift: `histogram_counts` at `histogram_values`, the
    fitted `levels`, and values `lag_from` from all over the trace with their successors `lag_to`.
    Values are in `unit`. `traps` are in the order of the fit's.
    """

    time_s: Annotated[Array, "s"]
    samples: Annotated[Array, OWN_UNIT]
    # The level that each sample was given, drift included; and 1 where that is the high one.
    decoded: Annotated[Array, OWN_UNIT]
    states: Annotated[Array, "1"]
    # The bins' centres, with drift removed.
    histogram_values: Annotated[Array, OWN_UNIT]
    histogram_counts: Annotated[Array, "1"]
    unit: str
    levels: Annotated[Array, OWN_UNIT] = field(default_factory=lambda: np.empty(0))
    lag_from: Annotated[Array, OWN_UNIT] = field(default_factory=lambda: np.empty(0))
    lag_to: Annotated[Array, OWN_UNIT] = field(default_factory=lambda: np.empty(0))
    traps: tuple[TrapView, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class TelegraphFit(Result):
    """The traps in a trace. Levels are in `unit`, and keep their sign.

    `traps` lists up to three independent traps, the clearest first. The levels and times below
    are those of the clearest, with the other traps at their means.

    A value is an `Estimate`, or None where the trace does not support it; `flags` says why. The
    levels `high` and `low` are `step` apart, with `noise` rms about each. They last `high_time_s`
    and `low_time_s` on average, over so many `transitions`. If the level `captured` is known, those
    times are also given as `capture_s` and `emission_s`. `predicted` is the Lorentzian that they
    imply, and `fitted` the one in the spectrum. The trace is `origin`, sampled at `rate` in Hz for
    `duration_s` and decoded at `resolution_s`. Mains at `hum_hz`, of `hum_rms` in all, were taken
    out before the fit, and `hum_lines` names its harmonics. AC coupling with the corner
    `coupling_hz` was undone; a stated corner has no error. `view` serves `plot`.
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
    traps: tuple[TelegraphTrap, ...] = ()
    # What the step and the times predict, and what the fit of the spectrum finds.
    predicted: Lorentzian | None = None
    fitted: Lorentzian | None = None
    # The mains' mean frequency, and the rms of all its harmonics that were taken out.
    hum_hz: Annotated[Estimate, "Hz"] | None = None
    hum_rms: Annotated[Estimate, OWN_UNIT] | None = None
    hum_lines: tuple[HumLine, ...] = ()
    coupling_hz: Annotated[Estimate, "Hz"] | None = None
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
