"""The simulated instruments that drive the circuit: outputs, stimulus and source-measure units."""

from collections.abc import Callable
from math import copysign, inf

import numpy as np
from scipy.optimize import brentq

from fetnoise.instruments import BenchError, Reading, SampleBlock
from fetnoise.physics import Array, Values
from ._circuit import BiasFilter, Circuit, VirtualClock
from ._transistor import MOST_FORWARD_BODY_V

# Outputs and converter alike have 16 bits.
FULL_SCALE_V = 10.0
STEP_V = FULL_SCALE_V / (2**15 - 1)

_SMU_RANGE_V = 40.0
_SMU_FLOOR_A = 1e-13
_SMU_SCATTER = 3e-4
_SMU_READING_S = 0.02
_JUNCTION_OHM = 10.0


def meter_noise(amperes: Values, rng: np.random.Generator) -> Array:
    """What a source-measure unit adds to these currents."""
    return np.asarray(rng.normal(0.0, _SMU_FLOOR_A + _SMU_SCATTER * np.abs(amperes)))


def _check_range(name: str, volts: Values, limit: float) -> None:
    peak = np.abs(volts).max()
    if not peak <= limit:
        raise BenchError(f"simulator: {peak:g} V is beyond the {name}'s range of ±{limit:g} V")


def _quantise(volts: Values) -> Array:
    return np.clip(np.rint(volts / STEP_V) * STEP_V, -FULL_SCALE_V, FULL_SCALE_V)


class _Source:
    """A level that is remembered, and applied only while the output is on."""

    def __init__(self, name: str, limit: float, quantised: bool) -> None:
        self._name, self._limit, self._quantised = name, limit, quantised
        self._level, self._on = 0.0, False
        self._filter: BiasFilter | None = None
        self._gain = 1.0

    def wire_to(self, bias: BiasFilter, gain: float = 1.0) -> None:
        self._filter, self._gain = bias, gain

    def _drive_filter(self) -> None:
        if self._filter:
            self._filter.drive(self._gain * self.applied)

    def set_level(self, volts: float) -> float:
        _check_range(self._name, volts, self._limit)
        self._level = float(_quantise(volts) if self._quantised else volts)
        self._drive_filter()
        return self._level

    def level(self) -> float:
        return self._level

    def set_enabled(self, on: bool) -> None:
        self._on = on
        self._drive_filter()

    def enabled(self) -> bool:
        return self._on

    @property
    def applied(self) -> float:
        return self._level if self._on else 0.0


class BiasOutput(_Source):
    """A DC output, wired through a gain to a bias filter."""

    def __init__(self, name: str, bias: BiasFilter, gain: float, quantised: bool) -> None:
        super().__init__(name, FULL_SCALE_V, quantised)
        self.wire_to(bias, gain)


class Meter(_Source):
    """A source-measure unit with nothing that conducts on it, as on a gate.

    Without a generator its readings have no noise.
    """

    def __init__(self, clock: VirtualClock, rng: np.random.Generator | None) -> None:
        super().__init__("source-measure unit", _SMU_RANGE_V, quantised=False)
        self._clock, self._rng, self._compliance = clock, rng, 0.1
        self._limit_a = inf
        # However many readings it takes to see a filter empty, the others keep their noise.
        self._rng_at_zero = rng.spawn(1)[0] if rng else None

    def feed_filter(self, circuit: Circuit, bias: BiasFilter, filter_ohm: float) -> None:
        """On the preamplifier's bench it charges a filter, except during a sweep."""
        self.wire_to(bias)
        self._circuit, self._filter_ohm = circuit, filter_ohm

    def drive(self, volts: float, limit_a: float) -> None:
        """Stand for an emulated unit, which gives a filter no more than `limit_a`."""
        self._limit_a = limit_a
        self.set_level(volts)
        self.set_enabled(True)

    def set_compliance(self, amperes: float) -> None:
        if not 0 < amperes < inf:
            raise BenchError(f"simulator: the compliance must be positive, not {amperes} A")
        self._compliance = amperes

    def measure(self) -> Reading:
        self._clock.sleep(_SMU_READING_S)
        volts = self.applied
        amperes = self._current(volts)
        limited = abs(amperes) > self._compliance
        if limited:
            amperes = copysign(self._compliance, amperes)
            volts = self._voltage_at(amperes)
        rng = self._rng if self.applied else self._rng_at_zero
        noise = float(meter_noise(amperes, rng)) if rng else 0.0
        return Reading(volts, amperes + noise, limited)

    @property
    def _is_filtered(self) -> bool:
        return self._filter is not None and self._circuit.hookup.kind != "sweep"

    def _drive_filter(self) -> None:
        if self._filter:
            self._filter.drive(self.applied * self._is_filtered, self._limit_a * self._filter_ohm)

    def _current(self, volts: float) -> float:
        if not (self._filter and self._is_filtered):
            return 0.0
        return (volts - float(self._filter.voltage(self._clock.now()))) / self._filter_ohm

    def _voltage_at(self, amperes: float) -> float:
        if self._is_filtered:
            return self.applied - (self._current(self.applied) - amperes) * self._filter_ohm
        return brentq(lambda trial: self._current(trial) - amperes, 0.0, self.applied)


class DrainMeter(Meter):
    """The source-measure unit on the drain."""

    def __init__(
        self, clock: VirtualClock, rng: np.random.Generator | None, circuit: Circuit, gate: Meter
    ) -> None:
        super().__init__(clock, rng)
        self._circuit, self._gate = circuit, gate

    def _current(self, volts: float) -> float:
        return self._circuit.metered_current(self._gate.applied, volts)


class FilteredDrainMeter(DrainMeter):
    """On the preamplifier's bench it also charges the drain's filter, except during a sweep."""

    def feed(self, filter_ohm: float, source_current: Callable[[float], float]) -> None:
        self.feed_filter(self._circuit, self._circuit.load, filter_ohm)
        self._source_current = source_current

    def _current(self, volts: float) -> float:
        if self._circuit.hookup.kind == "sweep":
            return super()._current(volts)
        now = self._clock.now()
        charging = (volts - float(self._circuit.load.voltage(now))) / self._filter_ohm
        return self._source_current(now) + charging


class BodyMeter(Meter):
    """The source-measure unit on the body, which has no filter here.

    The junction is an ideal switch: it conducts from where the transistor's model ends.
    """

    def __init__(self, clock: VirtualClock, circuit: Circuit) -> None:
        super().__init__(clock, None)
        self._circuit = circuit

    def _drive_filter(self) -> None:
        self._circuit.before_change()
        self._circuit.body_voltage = self.applied

    def _current(self, volts: float) -> float:
        hookup = self._circuit.hookup
        if hookup.kind not in ("sweep", "noise"):
            return 0.0
        sign = 1 if hookup.polarity == "n" else -1
        return sign * max(sign * volts - MOST_FORWARD_BODY_V, 0.0) / _JUNCTION_OHM


class CyclePlayer:
    """The stimulus: one cycle, repeated on the digitiser's clock."""

    starts_with_record = True

    def __init__(self, quantised: bool) -> None:
        self._quantised = quantised
        self.cycle: Array | None = None

    def play(self, cycle: SampleBlock) -> None:
        volts = np.array(cycle, dtype=float)
        if volts.ndim != 1 or not volts.size:
            raise BenchError(f"simulator: a stimulus is one row of volts, not shape {volts.shape}")
        _check_range("stimulus", volts, FULL_SCALE_V)
        self.cycle = _quantise(volts) if self._quantised else volts

    def stop(self) -> None:
        self.cycle = None
