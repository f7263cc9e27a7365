"""The same trap at several temperatures, and the activation energies of its two times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetnoise.data import Estimate, FollowedTrap, flag
from fetnoise.physics import thermal_voltage
from ._depth import flagged
from ._identity import Mark, Motion, Track, find_tracks
from ._line import fit_line
from ._seen import SAME_GATE_V, Seen, columns, count_gates, gates_of, logarithm, nearest

# Against 1/kT in 1/eV, so that the slopes are energies.
_OVER_TEMPERATURE = Motion((0.0, 0.0, 0.35), (0.04, 0.2, 0.3), (0.002, 0.005, 0.005))
# What ln step, ln(τ_c/τ_e) and ln τ_e may do in each volt beyond the gate voltages of a track.
_UNSEEN_PER_V = np.array([2.0, 4.0, 4.0])
_FEWEST_TEMPERATURES = 3


@dataclass(frozen=True)
class AtTemperature:
    """A trap at one temperature, with its sure sightings."""

    trap: FollowedTrap
    track: Sequence[Seen]
    kelvin: float
    # Whether it is known which of its times is the capture time.
    oriented: bool

    @property
    def inverse_kt(self) -> float:
        return 1 / float(thermal_voltage(self.kelvin))

    def beyond(self, gate: float) -> float:
        """How far this gate voltage lies outside those at which the trap was seen."""
        gates = gates_of(self.track)
        return float(max(0.0, gates.min() - gate, gate - gates.max()))

    def logarithms(self, gate: float) -> list[Estimate]:
        """Of the step, the capture time and the emission time, from the nearest sightings."""
        close = nearest(self.track, gate)
        rows = [
            (
                each.relative_step or each.sighting.step,
                each.sighting.capture_s,
                each.sighting.emission_s,
            )
            for each in close
        ]
        return [_at(close, own, gate) for own in zip(*rows, strict=True)]


def same_traps(levels: Sequence[Sequence[AtTemperature]]) -> list[Track]:
    """`levels` rise in temperature. The tracks hold places in all of them laid end to end."""
    gate = _common_gate([each for level in levels for each in level])
    marks = [_mark(frame, each, gate) for frame, level in enumerate(levels) for each in level]
    return find_tracks(marks, _OVER_TEMPERATURE)


def with_energies(rows: Sequence[AtTemperature]) -> list[FollowedTrap]:
    """`rows` are of one trap. Only those seen on both sides of one gate voltage take part."""
    gate = _common_gate(rows)
    fitted = [each for each in rows if each.oriented and each.beyond(gate) <= SAME_GATE_V]
    flags = []
    if len(fitted) < _FEWEST_TEMPERATURES:
        flags.append(flag("few_temperatures", f"{len(fitted)} at {gate:.4g} V"))
    if len(fitted) < 2:
        return [flagged(each.trap, *flags) for each in rows]
    times = {each.kelvin: each.logarithms(gate)[1:] for each in fitted}
    inverse = np.array([each.inverse_kt for each in fitted])
    capture, emission = (
        fit_line(inverse, *columns(own)) for own in zip(*times.values(), strict=True)
    )
    if capture.poor or emission.poor:
        flags.append(flag("not_arrhenius"))
    return [
        replace(
            flagged(each.trap, *flags),
            times_gate_voltage_v=gate,
            capture_s=_time(times[each.kelvin][0]) if each.kelvin in times else None,
            emission_s=_time(times[each.kelvin][1]) if each.kelvin in times else None,
            capture_energy_ev=replace(capture.slope, unit="eV"),
            emission_energy_ev=replace(emission.slope, unit="eV"),
            capture_prefactor_power=0.0,
            emission_prefactor_power=0.0,
        )
        for each in rows
    ]


def _common_gate(rows: Sequence[AtTemperature]) -> float:
    """The middle one of the gate voltages that most rows span."""
    gates = np.sort(np.concatenate([gates_of(each.track) for each in rows]))
    spans = np.array([sum(each.beyond(gate) <= SAME_GATE_V for each in rows) for gate in gates])
    best = gates[spans == spans.max()]
    return float(best[len(best) // 2])


def _mark(frame: int, row: AtTemperature, gate: float) -> Mark:
    (step, capture, emission), sigmas = columns(row.logarithms(gate))
    sigmas[1] = math.hypot(sigmas[1], sigmas[2])
    unseen = _UNSEEN_PER_V * row.beyond(gate) * (1 if count_gates(row.track) > 1 else 4)
    values = np.array([step, capture - emission, emission])
    return Mark(frame, row.inverse_kt, values, np.hypot(sigmas, unseen))


def _at(close: Sequence[Seen], estimates: Sequence[Estimate], gate: float) -> Estimate:
    values, sigmas = columns([logarithm(each) for each in estimates])
    if count_gates(close) > 1:
        return fit_line(gates_of(close), values, sigmas).at(gate)
    weight = sigmas**-2.0
    return Estimate(float(np.average(values, weights=weight)), float(weight.sum() ** -0.5))


def _time(log: Estimate) -> Estimate:
    return Estimate(math.exp(log.value), math.exp(log.value) * log.sigma, "s")
