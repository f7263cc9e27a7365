"""A current preamplifier on the transistor's source: the role, and the front end behind it."""

from collections.abc import Sequence
from math import copysign, inf

import numpy as np

from fetnoise.instruments import BenchError, DigitiserInput, PreamplifierRange
from fetnoise.physics import Array, resistor_current_noise
from ._circuit import Circuit
from ._front_end import anti_alias, low_pass
from ._interference import Tones, interference
from ._node import DrainNode, Phasors
from ._noise import Density, with_aliases
from ._options import SimulatorOptions

# The decades of an SR570 in its low-noise mode.
_RANGES = tuple(
    PreamplifierRange(*row, limit_v=5.0)
    for row in (
        (1e-9, 15.0, 10e-15, 1e6),
        (1e-8, 200.0, 60e-15, 1e4),
        (1e-7, 2e3, 100e-15, 1e4),
        (1e-6, 20e3, 600e-15, 100.0),
        (1e-5, 200e3, 2e-12, 100.0),
        (1e-4, 500e3, 60e-12, 1.0),
        (1e-3, 1e6, 150e-12, 1.0),
    )
)
_OFFSETS_A = np.outer(10.0 ** np.arange(-12, -2), [1, 2, 5]).ravel()
# The offset current comes from this voltage through a resistor, with that resistor's noise.
_OFFSET_SOURCE_V = 5.0
_SECOND_POLE = 8.0
_NOISE_CORNER_HZ = 30.0
_OUTPUT_NOISE = 20e-9**2  # V²/Hz


class CurrentPreamplifier:
    dc_channel: DigitiserInput = "amplified"
    high_pass_hz = 0.0

    def __init__(self, options: SimulatorOptions, circuit: Circuit) -> None:
        self._options, self._true = options, options.preamplifier
        self._circuit = circuit
        self._range, self._offset, self._saturated = _RANGES[-1], 0.0, False
        # The corner of each filter section that is switched in.
        self.low_pass_hz: tuple[float, ...] = ()

    def ranges(self) -> Sequence[PreamplifierRange]:
        return _RANGES

    def set_range(self, chosen: PreamplifierRange) -> None:
        if not all(0 < value < inf for value in vars(chosen).values()):
            raise BenchError(f"simulator: a range's figures must be positive, not {chosen}")
        self._range = chosen

    def set_offset(self, amperes: float) -> float:
        if not abs(amperes) < inf:
            raise BenchError(f"simulator: cannot set an offset current of {amperes} A")
        nearest = float(_OFFSETS_A[np.argmin(abs(_OFFSETS_A - abs(amperes)))])
        accepted = copysign(nearest, amperes) if amperes else 0.0
        sense = -1 if self._true.offset_reversed else 1
        self._offset = accepted * sense * (1 + self._true.offset_error)
        return accepted

    def settings(self) -> dict[str, object]:
        return {"mode": "low noise"}

    def input_current(self, time: float) -> float:
        return self._circuit.source_current(time, self._input_ohms)

    def limit_v(self) -> float:
        return self._range.limit_v if self._options.effects.clipping else inf

    def dc_levels(self, times: Array) -> Array:
        currents = np.array([self.input_current(time) for time in times])
        return (currents - self._offset) * self._volts_per_ampere

    def linearise(self, time: float, dc_level: float) -> DrainNode:
        self._saturated = abs(dc_level) >= self.limit_v()
        return self._circuit.linearise_source(time, self._input_ohms)

    def spurs(self, node: DrainNode, rng: np.random.Generator) -> Tones:
        return interference(node, self._options.mains_hz, rng, in_series=False)

    def transfer(self, channel: DigitiserInput, frequency: Array) -> Phasors:
        if channel != "amplified" or self._saturated:
            return np.zeros(frequency.shape, complex)
        s = 1j * frequency / (self._range.bandwidth_hz * (1 + self._true.bandwidth_error))
        gain = self._volts_per_ampere / self._input_ohms / ((1 + s) * (1 + s / _SECOND_POLE))
        gain = gain * low_pass(frequency, self.low_pass_hz)
        return gain * anti_alias(frequency) if self._true.anti_alias_filter else gain

    def output_noise(self, node: DrainNode) -> Density:
        """In V²/Hz. A saturated output is quiet."""
        effects, ohms = self._options.effects, self._input_ohms
        thermal = resistor_current_noise(1.0, self._options.temperature_k)
        # A voltage in series with the input drives a current through whatever is connected.
        series = self._true.input_noise_v_per_root_hz**2 + thermal * ohms
        through = series * (node.conductance - 1 / ohms) ** 2 * effects.amplifier_voltage_noise
        own = self._range.noise_a_per_root_hz**2 * effects.amplifier_current_noise
        offset = thermal * abs(self._offset) / _OFFSET_SOURCE_V * effects.amplifier_current_noise

        def density(frequency: Array) -> Array:
            added = own * (1 + _NOISE_CORNER_HZ / frequency) + offset
            at_input = node.voltage_noise(frequency, through) + added * ohms**2
            return at_input * np.abs(self.transfer("amplified", frequency)) ** 2

        return density

    def sampled_noise(self, channel: DigitiserInput, node: DrainNode, rate: float) -> Density:
        if channel != "amplified":
            return np.zeros_like
        density = self.output_noise(node)
        sampled = with_aliases(density, rate) if self._options.effects.aliasing else density
        return lambda frequency: sampled(frequency) + _OUTPUT_NOISE

    @property
    def _input_ohms(self) -> float:
        return self._range.input_ohms * (1 + self._true.input_ohms_error)

    @property
    def _volts_per_ampere(self) -> float:
        sign = -1 if self._true.inverting else 1
        return sign * (1 + self._true.gain_error) / self._range.amperes_per_volt
