"""One trap in one trace, with what following it needs of its point."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetnoise.data import Array, Estimate, PointResult, Sighting, has_flag
from fetnoise.physics import source_charge
from ._line import Line, fit_line

# Gate voltages that differ by less are one step of the gate, measured twice.
SAME_GATE_V = 0.003
_STRONG_INVERSION = 10.0


@dataclass(frozen=True)
class Seen:
    """Until `filled_known`, the high level is taken for the empty trap."""

    sighting: Sighting
    filled_known: bool
    # Of the drain current, where that is known.
    relative_step: Estimate | None
    # The logarithm of the inversion charge, and whether that charge is strong inversion.
    log_charge: Estimate | None
    strong: bool | None
    saturated: bool | None
    steady: bool

    @property
    def gate(self) -> float:
        return self.sighting.gate_voltage_v

    @property
    def log_ratio(self) -> Estimate:
        capture, emission = self.sighting.capture_s, self.sighting.emission_s
        sigma = math.hypot(capture.relative_sigma, emission.relative_sigma)
        return Estimate(math.log(capture.value / emission.value), sigma)

    def swapped(self) -> "Seen":
        own = self.sighting
        return replace(
            self, sighting=replace(own, capture_s=own.emission_s, emission_s=own.capture_s)
        )

    def unused(self) -> "Seen":
        return replace(self, sighting=replace(self.sighting, used=False))


def seen_in(point: PointResult, mean_current: float | None) -> Iterator[Seen]:
    """The traps that have both times. `mean_current` is the trace's, if it keeps its DC value."""
    if point.gate_voltage_v is None:
        return
    current = abs(point.drain_current_a or mean_current or 0.0)
    charge = point.source_charge
    for number, trap in enumerate(point.traps):
        capture, emission = trap.capture_s or trap.high_time_s, trap.emission_s or trap.low_time_s
        if not (capture and emission):
            continue
        step = trap.step
        share = current and trap.unit == "A"
        yield Seen(
            Sighting(
                point_row=point.point_row,
                trap_number=number,
                gate_voltage_v=point.gate_voltage_v,
                step=step,
                capture_s=capture,
                emission_s=emission,
                unit=trap.unit,
            ),
            filled_known=trap.capture_s is not None,
            relative_step=Estimate(step.value / current, step.sigma / current) if share else None,
            log_charge=logarithm(charge) if charge and point.inversion_coefficient else None,
            strong=bool(charge.value >= source_charge(_STRONG_INVERSION)) if charge else None,
            saturated=point.region == "saturation" if point.region else None,
            steady=not has_flag(point.flags, "bias_drifted", "bias_unsettled", "drain_clipped"),
        )


def logarithm(estimate: Estimate) -> Estimate:
    return Estimate(math.log(estimate.value), estimate.relative_sigma)


def columns(estimates: Sequence[Estimate]) -> tuple[Array, Array]:
    return np.array([each.value for each in estimates]), np.array([e.sigma for e in estimates])


def gates_of(track: Sequence[Seen]) -> Array:
    return np.array([each.gate for each in track])


def count_gates(track: Sequence[Seen]) -> int:
    return int(np.sum(np.diff(np.sort(gates_of(track))) > SAME_GATE_V)) + bool(track)


def nearest(track: Sequence[Seen], gate: float, gates: int = 3) -> list[Seen]:
    """The sightings at so many gate voltages, those nearest to `gate`."""
    ordered = sorted(track, key=lambda each: abs(each.gate - gate))
    return [each for n, each in enumerate(ordered, 1) if count_gates(ordered[:n]) <= gates]


def ratio_line(track: Sequence[Seen]) -> Line:
    """ln(τ_c/τ_e) against the gate voltage."""
    return fit_line(gates_of(track), *columns([each.log_ratio for each in track]))
