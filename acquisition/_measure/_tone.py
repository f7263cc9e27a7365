"""The response to a small sine: drain admittance, transconductance, and one value of the gain."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Estimate
from fetnoise.instruments import DigitiserInput, SampleBlock, Switch
from .._rig._rig import Rig
from ._capture import Capture

# The cycles are averaged in this many parts, whose scatter gives the error bar.
_PARTS = 40
_CLIP_RETRIES = 3


@dataclass(frozen=True)
class Tone:
    """`periods` of a sine in a cycle of `samples`, repeated `cycles` times."""

    rate: float
    samples: int
    cycles: int
    amplitude: float
    periods: int = 1

    @property
    def parts(self) -> int:
        return min(_PARTS, self.cycles)

    @property
    def part_samples(self) -> int:
        return self.cycles // self.parts * self.samples


@dataclass(frozen=True)
class Route:
    """How a tone gets into the circuit, and the two channels whose ratio is wanted."""

    playing: Callable[[SampleBlock], AbstractContextManager[None]]
    channels: tuple[DigitiserInput, DigitiserInput]
    # Where the amplifier saturates.
    limit_v: float = inf
    # Without it, only the size of the ratio has a meaning.
    needs_phase: bool = False


@dataclass(frozen=True)
class Response:
    frequency: float
    # The first channel's fundamental over the second's, for each part of the record.
    ratios: NDArray[np.complex128]
    amplitude: float
    # The share of full scale that the first channel reached.
    peak: float
    clipped: bool


@dataclass(frozen=True)
class Heard:
    """As `Response`, with each channel's own fundamental for each part of its record."""

    frequency: float
    phasors: list[NDArray[np.complex128]]
    # Whether both channels come from one record.
    together: bool
    amplitude: float
    peak: float
    clipped: bool

    @property
    def ratios(self) -> NDArray[np.complex128]:
        """This needs as many parts of one channel as of the other."""
        first, second = self.phasors
        with np.errstate(divide="ignore", invalid="ignore"):
            # Dividing by the mean keeps noise in the second channel from biasing the ratio.
            ratio = first.mean() / second.mean()
            return np.asarray(ratio + (first - ratio * second) / second.mean())


def respond(rig: Rig, route: Route, tone: Tone) -> Response:
    """Measure the ratio of two channels. Records of their own share the time of one."""
    each = tone.parts // len(_scans(rig, route, tone.rate))
    heard = listen(rig, route, tone, (each, each))
    return Response(heard.frequency, heard.ratios, heard.amplitude, heard.peak, heard.clipped)


def listen(rig: Rig, route: Route, tone: Tone, parts: Sequence[int]) -> Heard:
    """At least so many parts of each channel, with a smaller sine if a record clips."""
    for attempt in range(_CLIP_RETRIES + 1):
        heard = _listen(rig, route, replace(tone, amplitude=tone.amplitude / 4**attempt), parts)
        if not heard.clipped:
            break
    return heard


def _listen(rig: Rig, route: Route, tone: Tone, parts: Sequence[int]) -> Heard:
    scans = _scans(rig, route, tone.rate)
    together = len(scans) == 1
    phase = 2 * np.pi * tone.periods * np.arange(tone.samples) / tone.samples
    phasors, captures = [], []
    with route.playing(tone.amplitude * np.sin(phase)):
        for channels, count in zip(scans, [max(parts)] if together else parts, strict=True):
            capture = Capture(rig.bench.digitiser, channels, tone.rate, route.limit_v)
            frequency = capture.rate * tone.periods / tone.samples
            # The first part holds a transient.
            _, *cycles = (
                part.reshape(len(channels), -1, tone.samples).mean(axis=1, dtype=float)
                for part in capture.equal_parts(tone.part_samples, 1 + count)
            )
            # A channel that is converted late appears to lead.
            deskew = np.exp(-2j * np.pi * frequency * np.array(capture.sampling.delays))
            phasors += list((np.array(cycles) @ np.exp(-1j * phase) * deskew).T)
            captures.append(capture)
    peak, clipped = float(captures[0].peaks[0]), any(capture.clipped for capture in captures)
    return Heard(frequency, phasors, together, tone.amplitude, peak, clipped)


def _scans(rig: Rig, route: Route, rate: float) -> list[tuple[DigitiserInput, ...]]:
    """The channels of each record.

    A multiplexed converter leaves a share of each channel in the next, and one of ours can be a
    thousand times the other. So each gets a record of its own, unless that would lose the phase.
    """
    multiplexed = len(set(rig.bench.digitiser.configure(route.channels, rate).delays)) > 1
    keeps_phase = getattr(rig.bench.stimulus, "starts_with_record", False)
    if multiplexed and (keeps_phase or not route.needs_phase):
        return [(channel,) for channel in route.channels]
    return [route.channels]


def mean_of(parts: NDArray[np.float64], unit: str) -> Estimate:
    return Estimate(float(parts.mean()), float(parts.std(ddof=1) / np.sqrt(len(parts))), unit)


@dataclass(frozen=True)
class Admittance:
    """The drain node, load included. A conductance, since R_drain = R/(Re H − 1) can be ±∞."""

    conductance: Estimate
    capacitance: Estimate


def measure_admittance(rig: Rig) -> Admittance | None:
    amplitude = rig.plan.tone.load_amplitude_v
    if rig.plan.bias.is_grid and rig.load.volts:
        # A larger tone would take a low drain voltage out of its linear range.
        amplitude = min(amplitude, abs(rig.load.volts) / 5)
    response = _planned(rig, "load", ("stimulus", "drain"), amplitude)
    return admittance_from(response, rig.plan.bench.load_resistance_ohm)


def admittance_from(response: Response, load_ohm: float) -> Admittance | None:
    """H = v_r/v_d = R·Y. None if the tone clips or is lost in the noise."""
    admittance = response.ratios / load_ohm
    conductance = mean_of(admittance.real, "S")
    if response.clipped or not conductance.value > 5 * conductance.sigma:
        return None
    return Admittance(conductance, mean_of(admittance.imag / (2 * np.pi * response.frequency), "F"))


def measure_transconductance(rig: Rig, node: Admittance) -> Estimate | None:
    response = _planned(rig, "gate", ("drain", "stimulus"), rig.plan.tone.gate_amplitude_v)
    return transconductance_from(response, node)


def transconductance_from(response: Response, node: Admittance) -> Estimate | None:
    """g_m = Re(−Y·v_d/v_g). None if the tone clips or is lost in the noise."""
    omega = 2 * np.pi * response.frequency
    admittance = node.conductance.value + 1j * omega * node.capacitance.value
    measured = mean_of((-admittance * response.ratios).real, "S")
    ratio = response.ratios.mean()
    from_node = np.hypot(
        ratio.real * node.conductance.sigma, ratio.imag * omega * node.capacitance.sigma
    )
    sigma = float(np.hypot(measured.sigma, from_node))
    if response.clipped or not measured.value > 5 * sigma:
        return None
    return Estimate(measured.value, sigma, "S")


def _planned(
    rig: Rig, switch: Switch, channels: tuple[DigitiserInput, DigitiserInput], amplitude: float
) -> Response:
    plan = rig.plan
    tone = Tone(plan.spectrum.rate_hz, plan.tone.samples_per_cycle, plan.tone.cycles, amplitude)
    return respond(rig, Route(partial(rig.stimulating, switch), channels, needs_phase=True), tone)
