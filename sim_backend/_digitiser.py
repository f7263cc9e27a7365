"""The simulated digitiser: a multiplexed 16-bit converter on the front end's outputs."""

from collections.abc import Callable, Generator, Iterator, Sequence
from math import inf
from typing import get_args

import numpy as np

from fetnoise.instruments import BenchError, DigitiserInput, SampleBlock, Sampling
from fetnoise.physics import Array
from ._circuit import Circuit, DrainNode, Phasors, VirtualClock
from ._front_end import FrontEnd
from ._interference import Bursts, Tones
from ._noise import ColouredNoise, bin_frequencies
from ._options import SimulatorOptions
from ._single_traps import filtered_traps
from ._sources import FULL_SCALE_V, STEP_V, CyclePlayer

BLOCK = 2**16
_TIMEBASE_HZ = 100e6
# Where a settling drain voltage is worked out, in filter times: closest where it bends most.
_SETTLING_KNOTS = (np.arange(73) / 16) ** 2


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
        signals = [
            self._signal(channel, node, spurs, rate, delay, int(samples), rng)
            for channel, delay in zip(self._channels, self.sampling.delays, strict=True)
        ]
        signals = self._disturbed(signals, node, int(samples), rng)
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

    def _disturbed(
        self,
        signals: list[Iterator[SampleBlock]],
        node: DrainNode,
        samples: int,
        rng: np.random.Generator,
    ) -> list[Iterator[SampleBlock]]:
        """The channels with traps and bursts, whose own generators leave the rest as it was."""
        assert self.sampling is not None
        rate, (trap_rng, burst_rng) = self.sampling.rate, rng.spawn(2)
        seed, disturbed = int(trap_rng.integers(2**63)), []
        for channel, delay, signal in zip(
            self._channels, self.sampling.delays, signals, strict=True
        ):
            if self._options.traps and node.device_current and channel != "stimulus":
                traps = self._traps(channel, node, rate, delay, min(samples, BLOCK), seed)
                signal = (
                    volts + more[: volts.size] for volts, more in zip(signal, traps, strict=False)
                )
            if self._options.bursts_per_s and channel == "amplified":
                signal = self._with_bursts(signal, rate, samples, burst_rng)
            disturbed.append(signal)
        return disturbed

    def _traps(
        self,
        channel: DigitiserInput,
        node: DrainNode,
        rate: float,
        delay: float,
        block: int,
        seed: int,
    ) -> Iterator[Array]:
        def response(frequency: Array) -> Phasors:
            gain = self._front_end.gain(channel, frequency) * np.exp(2j * np.pi * frequency * delay)
            return node.device_current * node.impedance(frequency) * gain

        high_pass = self._front_end.high_pass_hz * (channel == "amplified")
        return filtered_traps(self._options.traps, response, high_pass, rate, block, seed)

    def _with_bursts(
        self, signal: Iterator[SampleBlock], rate: float, samples: int, rng: np.random.Generator
    ) -> Iterator[SampleBlock]:
        options, start = self._options, self._clock.now()
        level = options.burst_v**2 / (rate / 2)
        noise = ColouredNoise(
            lambda f: level * np.abs(self._front_end.gain("amplified", f)) ** 2, rate, samples, rng
        )
        length = max(1, round(options.burst_s * rate))
        bursts = Bursts(noise.take, options.bursts_per_s / rate, length, rng)
        for number, volts in enumerate(signal):
            more, places = bursts.take(volts.size)
            self.burst_times += [start + float(number * BLOCK + place) / rate for place in places]
            yield volts + more

    def _knots(self, middle: float) -> Array:
        """The times into a record at which the DC voltage is solved for."""
        if "drain" not in self._channels:
            return np.array([middle])
        steps = 16 if self._options.threshold_drift_v_per_s else 1
        evenly = middle / steps * np.arange(2 * steps + 1)
        settling = self._circuit.filter_time * _SETTLING_KNOTS
        return np.union1d(evenly, settling[settling < 2 * middle])

    def _signal(
        self,
        channel: DigitiserInput,
        node: DrainNode,
        spurs: Tones,
        rate: float,
        delay: float,
        samples: int,
        rng: np.random.Generator,
    ) -> Iterator[SampleBlock]:
        """The blocks of one channel, but for its DC level."""
        noise = self._noise(channel, node, rate, samples, rng)
        gain = self._front_end.gain(channel, spurs.frequency)
        late = np.exp(2j * np.pi * spurs.frequency * delay)
        tones = Tones(spurs.frequency, spurs.phasors * gain * late).blocks(
            min(samples, BLOCK), rate
        )
        response = self._response(channel, node, rate, delay)
        repeated = np.tile(response, BLOCK // response.size + 2) if response.size else response
        for first in range(0, samples, BLOCK):
            count = min(BLOCK, samples - first)
            volts = noise(count)
            if self._options.effects.spurs and channel != "stimulus":
                volts = volts + next(tones)[:count]
            if response.size:
                volts = volts + repeated[first % response.size :][:count]
            yield volts

    def _noise(
        self,
        channel: DigitiserInput,
        node: DrainNode,
        rate: float,
        samples: int,
        rng: np.random.Generator,
    ) -> Callable[[int], SampleBlock]:
        """A function that gives the next so many samples of a channel's noise."""
        converter = self._options.effects.converter_noise * STEP_V
        if channel == "stimulus":
            return lambda count: converter * rng.standard_normal(count, np.float32)
        analogue = self._front_end.sampled_noise(channel, node, rate)
        floor = converter**2 / (rate / 2)
        return ColouredNoise(lambda f: analogue(f) + floor, rate, samples, rng).take

    def _response(
        self, channel: DigitiserInput, node: DrainNode, rate: float, delay: float
    ) -> Array:
        """One steady cycle of the stimulus as it reaches a channel; empty if none is playing."""
        cycle = self._stimulus.cycle
        if cycle is None:
            return np.empty(0)
        frequency = bin_frequencies(cycle.size, rate)
        at_node = node.stimulus_coupling * node.impedance(frequency)
        gain = 1.0 if channel == "stimulus" else at_node * self._front_end.gain(channel, frequency)
        late = np.exp(2j * np.pi * frequency * delay)
        return np.fft.irfft(np.fft.rfft(cycle) * gain * late, cycle.size)

    def _convert(self, block: Array) -> Array:
        effects = self._options.effects
        if effects.converter_quantisation:
            block *= 1 / STEP_V
            np.rint(block, out=block)
            block *= STEP_V
        if effects.clipping:
            np.clip(block, -FULL_SCALE_V, FULL_SCALE_V, out=block)
        return block
