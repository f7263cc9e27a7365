"""An AC-coupled FFT analyser on the preamplifier's output. It makes its spectra bin by bin."""

from math import exp, expm1, inf, log, tau

import numpy as np

from fetnoise.instruments import BenchError, ReadySpectrum
from fetnoise.physics import Array
from ._circuit import VirtualClock
from ._node import DrainNode
from ._noise import Density
from ._options import SimulatorOptions
from ._preamplifier import CurrentPreamplifier

AC_CORNER_HZ = 0.16
_COUPLING_S = 1 / (tau * AC_CORNER_HZ)
_LINES = 800
_SPANS_HZ = 102_400.0 / 2.0 ** np.arange(19, -1, -1)
_RANGES_V = 10 ** (np.arange(-50, 36, 2) / 20)
_NOISE = 25e-9**2  # V²/Hz, with the preamplifier's output stage
# The converter's noise, in full scales per √Hz.
_RANGE_NOISE = 5e-7
# The share of the range that is left of a transient when the input counts as settled.
_SETTLED = 0.01
_CREST = 4.0
# Further averages only shrink the scatter of this many.
_MOST_DRAWN = 256
_HANN_BANDWIDTH = 1.5


class SpectrumAnalyser:
    """As a role it waits for its input and picks its range. An emulator leaves that to a driver."""

    def __init__(
        self,
        options: SimulatorOptions,
        clock: VirtualClock,
        source: CurrentPreamplifier,
        rng: np.random.Generator,
    ) -> None:
        self._options, self._clock, self._source, self._rng = options, clock, source, rng
        self._level = self._transient = 0.0
        self._looked_at = clock.now()

    def measure_spectrum(self, span_hz: float, averages: int) -> ReadySpectrum:
        if not 0 < span_hz <= _SPANS_HZ[-1] or not 1 <= averages < inf:
            raise BenchError(
                f"simulator: cannot take {averages} averages of a span of {span_hz:g} Hz; the "
                f"widest is {_SPANS_HZ[-1]:g} Hz"
            )
        left = abs(self._offset(ac=True)) / (_SETTLED * _range_for(self._swing(self._clock.now())))
        self._clock.sleep(_COUPLING_S * log(max(left, 1.0)))
        return self.average(span_hz, averages, self.fitting_range(ac=True), ac=True)

    def fitting_range(self, ac: bool) -> float:
        """The smallest range, in volts peak, that holds the input as it is now."""
        return _range_for(abs(self._offset(ac)) + self._swing(self._clock.now()))

    def average(self, span_hz: float, averages: int, range_v: float, ac: bool) -> ReadySpectrum:
        """At once and on this range, whether or not the input has settled."""
        step = _SPANS_HZ[np.searchsorted(_SPANS_HZ, span_hz * (1 - 1e-9))] / _LINES
        offset, middle = self._offset(ac), self._clock.now() + averages / step / 2
        node, peak = self._node(middle), abs(offset) + self._swing(self._clock.now())
        self._clock.sleep(averages / step)
        # One more bin at each end, for the window to reach.
        wider = step * np.arange(-1.0, _LINES + 2)
        noise = self._noise(node)(np.maximum(abs(wider), step / 2))
        density = self._averaged(noise + _NOISE + (_RANGE_NOISE * range_v) ** 2, averages)
        frequency = wider[1:-1]
        if ac:
            density += _leakage(offset, 1 / step, averages)
        if self._options.effects.spurs:
            tones, volts = self._spurs(node, self._rng)
            away = (frequency[:, None] - tones) / step
            response = np.sinc(away) + (np.sinc(away - 1) + np.sinc(away + 1)) / 2
            density += response**2 @ volts**2 / (2 * _HANN_BANDWIDTH * step)
        overloaded = peak > min(range_v, self._options.analyser_limit_v)
        return ReadySpectrum(frequency, density, averages, overloaded, range_v)

    def _offset(self, ac: bool) -> float:
        """The DC behind the coupling. A change since the last look counts as a step just now."""
        now, limit = self._clock.now(), self._source.limit_v()
        level = min(max(self._dc_level(now), -limit), limit)
        self._transient *= exp((self._looked_at - now) / _COUPLING_S)
        self._transient += level - self._level
        self._level, self._looked_at = level, now
        return self._transient if ac else level

    def _dc_level(self, time: float) -> float:
        return float(self._source.dc_levels(np.array([time]))[0])

    def _node(self, time: float) -> DrainNode:
        return self._source.linearise(time, self._dc_level(time))

    def _swing(self, time: float) -> float:
        """The peak of the noise and the spurs, whose phases do not matter to it."""
        node, everywhere = self._node(time), np.geomspace(1.0, 1e6, 200)
        peak = _CREST * np.sqrt(self._noise(node)(everywhere) @ np.gradient(everywhere))
        if self._options.effects.spurs:
            peak += self._spurs(node, np.random.default_rng(0))[1].sum()
        return float(peak)

    def _spurs(self, node: DrainNode, rng: np.random.Generator) -> tuple[Array, Array]:
        """Their frequencies, and their amplitudes in volts."""
        tones = self._source.spurs(node, rng)
        gain = self._source.transfer("amplified", tones.frequency)
        return tones.frequency, np.abs(tones.phasors * gain)

    def _noise(self, node: DrainNode) -> Density:
        gaussian = self._source.output_noise(node)

        def density(frequency: Array) -> Array:
            traps = (trap.density(node.device_current, frequency) for trap in node.traps)
            gain = node.impedance(frequency) * self._source.transfer("amplified", frequency)
            return gaussian(frequency) + sum(traps) * np.abs(gain) ** 2

        return density

    def _averaged(self, density: Array, averages: int) -> Array:
        """A Hann window mixes each Fourier coefficient with minus half of its two neighbours."""
        drawn = min(averages, _MOST_DRAWN)
        parts = self._rng.standard_normal((2 * drawn, density.size)) * np.sqrt(density)
        windowed = parts[:, 1:-1] - (parts[:, :-2] + parts[:, 2:]) / 2
        measured = np.mean(windowed**2, axis=0) / _HANN_BANDWIDTH
        expected = (density[1:-1] + (density[:-2] + density[2:]) / 4) / _HANN_BANDWIDTH
        return np.asarray(expected + (measured - expected) * np.sqrt(drawn / averages))


def _range_for(peak_v: float) -> float:
    return float(_RANGES_V[np.searchsorted(_RANGES_V[:-1], peak_v)])


def _leakage(volts: float, record_s: float, averages: int) -> Array:
    """The mean density of a transient that has these volts at the start of the first record."""
    decay = record_s / _COUPLING_S
    terms = volts * -expm1(-decay) / (decay + 1j * tau * np.arange(-1, _LINES + 2))
    windowed = terms[1:-1] - (terms[:-2] + terms[2:]) / 2
    mean_share = expm1(-2 * decay * averages) / expm1(-2 * decay) / averages
    return np.asarray(2 * record_s * np.abs(windowed) ** 2 / _HANN_BANDWIDTH * mean_share)
