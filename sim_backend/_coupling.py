"""The slow side of a voltage amplifier: its coupling capacitor, and the limit of its output."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from math import exp, expm1

import numpy as np

from fetnoise.instruments import Digitiser, DigitiserInput, SampleBlock, Sampling
from fetnoise.physics import Array
from ._circuit import Circuit, VirtualClock

# Where the drain is solved for, as shares of an interval: closest just after a change.
_KNOTS = np.linspace(0.0, 1.0, 17) ** 3
# The share of the capacitor's lag that an overload reset leaves, if it acts at all.
_LEFT_BY_RESET = 1e-3


class Coupling:
    """A capacitor that follows the drain's DC voltage. Without a time constant it never lags."""

    def __init__(self, time_s: float, circuit: Circuit, clock: VirtualClock) -> None:
        self.time_s, self._circuit, self._clock = time_s, circuit, clock
        self._volts, self._known_at = 0.0, clock.now()
        circuit.before_change = self.catch_up

    def catch_up(self) -> float:
        """How far the drain is ahead of the capacitor now, in V."""
        return float(self.lag(np.array([self._clock.now()]))[0])

    def lag(self, times: Array) -> Array:
        """The same at rising times, up to which the circuit is left alone."""
        if not self.time_s:
            return np.zeros_like(times)
        knots = self._known_at + max(times[-1] - self._known_at, 1e-9) * _KNOTS
        drain = self._circuit.drain_voltage(knots)
        lags = [drain[0] - self._volts]
        shares = np.diff(knots) / self.time_s
        for rise, share in zip(np.diff(drain), shares, strict=True):
            # This is exact for a drain that moves in a straight line between the knots.
            lags.append(lags[-1] * exp(-share) + rise * (-expm1(-share) / share if share else 1))
        self._volts, self._known_at = drain[-1] - lags[-1], knots[-1]
        return np.interp(times, knots, lags)

    def reset(self) -> None:
        lag = self.catch_up()
        self._volts += lag * (1 - _LEFT_BY_RESET)


class BehindAmplifier:
    """A digitiser whose amplified channel goes through `output`, with its start and its rate."""

    def __init__(
        self,
        digitiser: Digitiser,
        output: Callable[[SampleBlock, float, float], SampleBlock],
        clock: VirtualClock,
    ) -> None:
        self._digitiser, self._output, self._clock = digitiser, output, clock
        self._rows: list[int] = []
        self._rate = 1.0

    def configure(self, channels: Sequence[DigitiserInput], rate: float) -> Sampling:
        sampling = self._digitiser.configure(channels, rate)
        self._rows = [row for row, channel in enumerate(channels) if channel == "amplified"]
        self._rate = sampling.rate
        return sampling

    def acquire(self, samples: int) -> Generator[SampleBlock, None, None]:
        rows, rate, start = self._rows, self._rate, self._clock.now()
        with closing(self._digitiser.acquire(samples)) as blocks:
            for block in blocks:
                if rows:
                    block[rows] = self._output(block[rows], start, rate)
                start += block.shape[1] / rate
                yield block
