"""An AC-coupled FFT analyser on the preamplifier's output. It makes its spectra bin by bin."""

from math import inf

import numpy as np

from fetnoise.instruments import BenchError, ReadySpectrum
from fetnoise.physics import Array
from ._circuit import VirtualClock
from ._node import DrainNode
from ._noise import Density
from ._options import SimulatorOptions
from ._preamplifier import CurrentPreamplifier

_LINES = 800
_SPANS_HZ = 102_400.0 / 2.0 ** np.arange(19, -1, -1)
_NOISE = 25e-9**2  # V²/Hz, with the preamplifier's output stage
_CREST = 4.0
# Further averages only shrink the scatter of this many.
_MOST_DRAWN = 256
_HANN_BANDWIDTH = 1.5


class SpectrumAnalyser:
    def __init__(
        self,
        options: SimulatorOptions,
        clock: VirtualClock,
        source: CurrentPreamplifier,
        rng: np.random.Generator,
    ) -> None:
        self._options, self._clock, self._source, self._rng = options, clock, source, rng

    def measure_spectrum(self, span_hz: float, averages: int) -> ReadySpectrum:
        if not 0 < span_hz <= _SPANS_HZ[-1] or not 1 <= averages < inf:
            raise BenchError(
                f"simulator: cannot take {averages} averages of a span of {span_hz:g} Hz; the "
                f"widest is {_SPANS_HZ[-1]:g} Hz"
            )
        step = _SPANS_HZ[np.searchsorted(_SPANS_HZ, span_hz * (1 - 1e-9))] / _LINES
        source, middle = self._source, self._clock.now() + averages / step / 2
        node = source.linearise(middle, float(source.dc_levels(np.array([middle]))[0]))
        self._clock.sleep(averages / step)
        # One more bin at each end, for the window to reach.
        wider = step * np.arange(-1.0, _LINES + 2)
        noise = self._noise(node)
        density = self._averaged(noise(np.maximum(abs(wider), step / 2)) + _NOISE, averages)
        frequency, everywhere = wider[1:-1], np.geomspace(1.0, 1e6, 200)
        peak = _CREST * np.sqrt(noise(everywhere) @ np.gradient(everywhere))
        if self._options.effects.spurs:
            tones = source.spurs(node, self._rng)
            volts = np.abs(tones.phasors * source.transfer("amplified", tones.frequency))
            away = (frequency[:, None] - tones.frequency) / step
            response = np.sinc(away) + (np.sinc(away - 1) + np.sinc(away + 1)) / 2
            density += response**2 @ volts**2 / (2 * _HANN_BANDWIDTH * step)
            peak += volts.sum()
        return ReadySpectrum(
            frequency, density, averages, bool(peak > self._options.analyser_limit_v)
        )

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
