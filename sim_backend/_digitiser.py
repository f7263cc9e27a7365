"""The simulated digitiser: a multiplexed 16-bit converter on the front end's outputs."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import get_args

import numpy as np

from fetnoise.instruments import BenchError, DigitiserInput, SampleBlock, Sampling
from fetnoise.physics import Array
from ._circuit import Circuit, VirtualClock
from ._front_end import FrontEnd
from ._interference import Tones
from ._node import DrainNode, Phasors
from ._noise import ColouredNoise, bin_frequencies
from ._options import SimulatorOptions
from ._single_traps import filtered_traps
from ._sources import FULL_SCALE_V, STEP_V, CyclePlayer

_Blocks = Iterator[SampleBlock]

BLOCK = 2**16
_TIMEBASE_HZ = 100e6
# Where a settling drain voltage is worked out, in filter times: closest where it bends most.
_SETTLING_KNOTS = (np.arange(73) / 16) ** 2


@dataclass(frozen=True)
class _Track:
    """One channel of one record."""

    channel: DigitiserInput
    node: DrainNode
    rate: float
    delay: float
    samples: int

    def late(self, frequency: Array) -> Phasors:
        return np.exp(2j * np.pi * frequency * self.delay)


class SimulatedConverter:
    """Bias, switches and stimulus are taken as they stand when a record starts."""

    def __init__(
        self,
        options: SimulatorOptions,
        clock: VirtualClock,
        circuit: Circuit,
        front_end: FrontEnd,
        stimulus: CyclePlayer,
        rng: np.random.Generator,
    ) -> None:
        self._options, self._clock, self._circuit = options, clock, circuit
        self._front_end, self._stimulus, self._rng = front_end, stimulus, rng
        self._channels: tuple[DigitiserInput, ...] = ()
        self.sampling: Sampling | None = None
        self.burst_times: list[float] = []

    def configure(self, channels: Sequence[DigitiserInput], rate: float) -> Sampling:
        if not channels or not set(channels) <= set(get_args(DigitiserInput)):
            raise BenchError(f"simulator: choose from {get_args(DigitiserInput)}, not {channels!r}")
        if not 0 < rate < inf:
            raise BenchError(f"simulator: the rate must be positive, not {rate} Hz")
        rate = _TIMEBASE_HZ / max(1, round(_TIMEBASE_HZ / rate))
        count = len(channels)
        delays = tuple(self._options.effects.skew * k / (count * rate) for k in range(count))
        self._channels = tuple(channels)
        self.sampling = Sampling(rate, delays, (FULL_SCALE_V,) * count)
        return self.sampling

    def acquire(self, samples: int) -> Generator[SampleBlock, None, None]:
        if self.sampling is None:
            raise BenchError("simulator: configure the digitiser before acquiring")
        if samples < 1:
            raise BenchError(f"simulator: cannot acquire {samples} samples")
        rate, start = self.sampling.rate, self._clock.now()
        # A generator of its own, so that stopping this record early does not alter the next.
        rng = self._rng.spawn(1)[0]
        middle = samples / rate / 2
        knots = self._knots(middle)
        levels = self._front_end.dc_levels(start + knots)
        node = self._front_end.linearise(start + middle, float(np.interp(middle, knots, levels)))
        spurs = self._front_end.spurs(node, rng)
        # Traps and bursts have generators of their own, which leave the rest as it was.
        trap_rng, burst_rng = rng.spawn(2)
        trap_seed, signals = int(trap_rng.integers(2**63)), []
        for channel, delay in zip(self._channels, self.sampling.delays, strict=True):
            track = _Track(channel, node, rate, delay, int(samples))
            signal = self._signal(track, spurs, rng)
            if node.traps and node.device_current and channel != "stimulus":
                signal = self._with_traps(signal, track, trap_seed)
            if self._options.bursts_per_s and channel == "amplified":
                signal = self._with_bursts(signal, track, burst_rng)
            signals.append(signal)
        dc_channel, limit = self._front_end.dc_channel, self._front_end.limit_v()
        dc_rows = [row for row, channel in enumerate(self._channels) if channel == dc_channel]
        for first in range(0, samples, BLOCK):
            block = np.array([next(signal) for signal in signals], dtype=float)
            end = first + block.shape[1]
            for row in dc_rows:
                block[row] += np.interp(np.arange(first, end, dtype=float), knots * rate, levels)
                np.clip(block[row], -limit, limit, out=block[row])
            self._clock.sleep(start + end / rate - self._clock.now())
            yield self._convert(block)

    def _with_traps(self, signal: _Blocks, track: _Track, seed: int) -> _Blocks:
        def response(frequency: Array) -> Phasors:
            gain = self._front_end.transfer(track.channel, frequency) * track.late(frequency)
            return track.node.device_current * track.node.impedance(frequency) * gain

        high_pass = self._front_end.high_pass_hz * (track.channel == "amplified")
        block = min(track.samples, BLOCK)
        traps = filtered_traps(track.node.traps, response, high_pass, track.rate, block, seed)
        return (volts + more[: volts.size] for volts, more in zip(signal, traps, strict=False))

    def _with_bursts(self, signal: _Blocks, track: _Track, rng: np.random.Generator) -> _Blocks:
        """Noise that is on for a while after each of a Poisson series of starts."""
        options, start, rate = self._options, self._clock.now(), track.rate
        level = options.burst_v**2 / (rate / 2)
        gain = partial(self._front_end.transfer, "amplified")
        noise = ColouredNoise(lambda f: level * np.abs(gain(f)) ** 2, rate, track.samples, rng)
        length, on_until = max(1, round(options.burst_s * rate)), 0
        for number, volts in enumerate(signal):
            count = rng.poisson(options.bursts_per_s / rate * volts.size)
            on = np.arange(volts.size) < on_until
            for place in sorted(rng.integers(volts.size, size=count)):
                on_until = place + length
                on[place:on_until] = True
                self.burst_times.append(start + float(number * BLOCK + place) / rate)
            on_until -= volts.size
            yield volts + noise.take(volts.size) * on

    def _knots(self, middle: float) -> Array:
        """The times into a record at which the DC voltage is solved for."""
        if "drain" not in self._channels:
            return np.array([middle])
        steps = 16 if self._options.threshold_drift_v_per_s else 1
        evenly = middle / steps * np.arange(2 * steps + 1)
        settling = self._circuit.filter_time * _SETTLING_KNOTS
        return np.union1d(evenly, settling[settling < 2 * middle])

    def _signal(self, track: _Track, spurs: Tones, rng: np.random.Generator) -> _Blocks:
        """The blocks of one channel, but for its DC level."""
        channel, samples = track.channel, track.samples
        noise = self._noise(track, rng)
        gain = self._front_end.transfer(channel, spurs.frequency)
        heard = Tones(spurs.frequency, spurs.phasors * gain * track.late(spurs.frequency))
        tones = heard.blocks(min(samples, BLOCK), track.rate)
        response = self._response(track)
        repeated = np.tile(response, BLOCK // response.size + 2) if response.size else response
        for first in range(0, samples, BLOCK):
            count = min(BLOCK, samples - first)
            volts = noise(count)
            if self._options.effects.spurs and channel != "stimulus":
                volts = volts + next(tones)[:count]
            if response.size:
                volts = volts + repeated[first % response.size :][:count]
            yield volts

    def _noise(self, track: _Track, rng: np.random.Generator) -> Callable[[int], SampleBlock]:
        """A function that gives the next so many samples of a channel's noise."""
        converter = self._options.effects.converter_noise * STEP_V
        if track.channel == "stimulus":
            return lambda count: converter * rng.standard_normal(count, np.float32)
        analogue = self._front_end.sampled_noise(track.channel, track.node, track.rate)
        floor = converter**2 / (track.rate / 2)
        return ColouredNoise(lambda f: analogue(f) + floor, track.rate, track.samples, rng).take

    def _response(self, track: _Track) -> Array:
        """One steady cycle of the stimulus as it reaches a channel; empty if none is playing."""
        cycle = self._stimulus.cycle
        if cycle is None:
            return np.empty(0)
        frequency = bin_frequencies(cycle.size, track.rate)
        at_node = track.node.stimulus_coupling * track.node.impedance(frequency)
        through = at_node * self._front_end.transfer(track.channel, frequency)
        gain = 1.0 if track.channel == "stimulus" else through
        return np.fft.irfft(np.fft.rfft(cycle) * gain * track.late(frequency), cycle.size)

    def _convert(self, block: Array) -> Array:
        effects = self._options.effects
        if effects.converter_quantisation:
            block *= 1 / STEP_V
            np.rint(block, out=block)
            block *= STEP_V
        if effects.clipping:
            np.clip(block, -FULL_SCALE_V, FULL_SCALE_V, out=block)
        return block
