"""The buffer and the amplifier: from the drain node to the digitiser's inputs."""

from collections.abc import Sequence
from math import inf, pi
from typing import Protocol

import numpy as np

from fetnoise.instruments import DigitiserInput, SampleBlock
from fetnoise.physics import Array
from ._circuit import Circuit, VirtualClock
from ._coupling import Coupling
from ._interference import Tones, interference
from ._node import DrainNode, Phasors
from ._noise import Density, with_aliases
from ._options import SimulatorOptions
from ._sources import FULL_SCALE_V

_GAIN = 1000.0
_HIGH_PASS_HZ = 0.1
_SHELF_HZ, _SHELF_DEPTH = 3e3, 0.05
_LOW_PASS_HZ = 120e3
_BUTTERWORTH_DAMPING = 2 * np.cos(np.pi * np.array([1, 3]) / 8)

_VOLTAGE_NOISE = 45e-9**2  # V²/Hz
_VOLTAGE_CORNER_HZ = 100.0
_CURRENT_NOISE = 15e-15**2  # A²/Hz


class FrontEnd(Protocol):
    """Whatever lies between the circuit and the digitiser."""

    # The channel that shows the DC level.
    dc_channel: DigitiserInput

    @property
    def high_pass_hz(self) -> float:
        """The corner of the amplified channel's AC coupling, or 0."""

    def limit_v(self) -> float:
        """Where the channel that shows the DC level saturates."""

    def dc_levels(self, times: Array) -> Array: ...

    def linearise(self, time: float, dc_level: float) -> DrainNode: ...

    def spurs(self, node: DrainNode, rng: np.random.Generator) -> Tones: ...

    def transfer(self, channel: DigitiserInput, frequency: Array) -> Phasors:
        """From volts at the node to volts on a channel."""

    def sampled_noise(self, channel: DigitiserInput, node: DrainNode, rate: float) -> Density:
        """In V²/Hz, as a converter at this rate sees it."""


def anti_alias(frequency: Array) -> Phasors:
    """A four-pole Butterworth low-pass."""
    s = 1j * frequency.astype(complex) / _LOW_PASS_HZ
    first, second = _BUTTERWORTH_DAMPING
    return np.asarray(1 / ((1 + s * (first + s)) * (1 + s * (second + s))))


def low_pass(frequency: Array, corners_hz: Sequence[float]) -> Phasors:
    """First-order sections, one after the other."""
    passed = np.ones(frequency.shape, complex)
    for corner in corners_hz:
        passed /= 1 + 1j * frequency / corner
    return passed


class VoltageAmplifier:
    """A unity buffer on the drain node, followed by an AC-coupled amplifier."""

    dc_channel: DigitiserInput = "drain"

    def __init__(self, options: SimulatorOptions, circuit: Circuit, clock: VirtualClock) -> None:
        self._effects, self._mains_hz, self._circuit = options.effects, options.mains_hz, circuit
        self.nominal_gain = _GAIN
        self.coupling = Coupling(options.coupling_time_s, circuit, clock)
        self.output_limit_v = options.amplifier_limit_v or inf
        self.reset_helps = options.overload_reset_helps
        # The corner of each further filter section that is switched in.
        self.low_pass_hz: tuple[float, ...] = ()

    @property
    def high_pass_hz(self) -> float:
        time_s = self.coupling.time_s
        return (1 / (2 * pi * time_s) if time_s else _HIGH_PASS_HZ) * self._effects.gain_variation

    def limit_v(self) -> float:
        return inf

    def output(self, volts: SampleBlock, start: float, rate: float) -> SampleBlock:
        """Small signals, with what the coupling still passes of the DC, up to the limit."""
        if not self.coupling.time_s and self.output_limit_v == inf:
            return volts
        lag = self.coupling.lag(start + np.arange(volts.shape[-1]) / rate)
        limit = min(self.output_limit_v, FULL_SCALE_V)
        return np.clip(volts + self.nominal_gain * lag, -limit, limit)

    def dc_levels(self, times: Array) -> Array:
        return self._circuit.drain_voltage(times)

    def linearise(self, time: float, dc_level: float) -> DrainNode:
        return self._circuit.linearise(time, dc_level)

    def spurs(self, node: DrainNode, rng: np.random.Generator) -> Tones:
        return interference(node, self._mains_hz, rng)

    def transfer(self, channel: DigitiserInput, frequency: Array) -> Phasors:
        if channel != "amplified":
            return np.full(frequency.shape, channel == "drain", complex)
        if not self._effects.gain_variation:
            return np.where(frequency > 0, self.nominal_gain, 0j)
        s = 1j * frequency.astype(complex)
        shape = s / (s + self.high_pass_hz) * (1 - _SHELF_DEPTH * s / (s + _SHELF_HZ))
        return (
            self.nominal_gain
            * shape
            * anti_alias(frequency)
            * low_pass(frequency, self.low_pass_hz)
        )

    def sampled_noise(self, channel: DigitiserInput, node: DrainNode, rate: float) -> Density:
        effects, amplified = self._effects, channel == "amplified"
        added_current = _CURRENT_NOISE * effects.amplifier_current_noise
        added_voltage = _VOLTAGE_NOISE * effects.amplifier_voltage_noise

        def density(frequency: Array) -> Array:
            voltage = node.voltage_noise(frequency, added_current)
            if not amplified:
                return voltage
            voltage += added_voltage * (1 + _VOLTAGE_CORNER_HZ / frequency)
            return voltage * np.abs(self.transfer(channel, frequency)) ** 2

        # A flat gain stands for an ideal amplifier, which passes nothing above half the rate.
        aliased = effects.aliasing and (effects.gain_variation or not amplified)
        return with_aliases(density, rate) if aliased else density


class AmplifierPanel:
    """The role: what the amplifier's panel says, and its one button."""

    def __init__(self, amplifier: VoltageAmplifier) -> None:
        self._amplifier = amplifier

    def gain(self) -> float:
        return self._amplifier.nominal_gain

    def settings(self) -> dict[str, object]:
        return {"gain": self.gain()}

    def limit_v(self) -> float:
        return self._amplifier.output_limit_v

    def reset_overload(self) -> None:
        if self._amplifier.reset_helps:
            self._amplifier.coupling.reset()
