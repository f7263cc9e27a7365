"""The circuit round the drain node: what is connected, its voltages and its noise.

Nothing here knows of instruments or samples. Volts are those at the circuit, after the wiring.
"""

from collections.abc import Callable
from math import copysign, inf

import numpy as np
from scipy.optimize import brentq

from fetnoise.instruments import BenchError, Hookup, Switch
from fetnoise.physics import Array, Values, resistor_current_noise
from ._node import DrainNode
from ._options import SimulatorOptions, Trap
from ._transistor import Transistor
from ._truth import Truth

_GRID = np.linspace(0.0, 1.0, 49)
# A device's faster random traps are drawn as Gaussian noise.
_FASTEST_STEPS_HZ = 3e3


class VirtualClock:
    """Time that passes only when someone waits or measures."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)


class BiasFilter:
    """An RC filter, whose output relaxes towards the last voltage it was given."""

    def __init__(
        self, clock: VirtualClock, time_constant: float, before_change: Callable[[], object]
    ) -> None:
        self._clock, self._time_constant, self._before_change = clock, time_constant, before_change
        self._target = self._lag = self._changed_at = 0.0
        self._most_drop = inf

    def drive(self, volts: float, most_drop: float = inf) -> None:
        """A source that limits its current puts at most `most_drop` across the resistor."""
        self._before_change()
        now = self._clock.now()
        self._lag = float(self.voltage(now)) - volts
        self._target, self._changed_at, self._most_drop = volts, now, most_drop

    def voltage(self, time: Values) -> Array:
        if not self._time_constant:
            return np.full(np.shape(time), self._target)
        elapsed = (time - self._changed_at) / self._time_constant
        if abs(self._lag) <= self._most_drop:
            return self._target + self._lag * np.exp(-elapsed)
        # It moves at a steady rate until the source comes out of its limit.
        left = abs(self._lag) / self._most_drop - 1 - elapsed
        share = np.maximum(left, 0.0) + np.exp(np.minimum(left, 0.0))
        return self._target + copysign(self._most_drop, self._lag) * share


def _output_conductance(device: Transistor, gate: float, drain: float, body: float) -> float:
    step = 1e-5
    below, above = device.drain_current(gate, drain + np.array([-step, step]), body)
    return float(above - below) / (2 * step)


class Circuit:
    """The load, the bias filters, the two switches and whatever the fixture holds."""

    sets_temperature = moves_to_die = True

    def __init__(self, options: SimulatorOptions, clock: VirtualClock) -> None:
        self._options, self._clock = options, clock
        self.filter_time = options.filter_time_s if options.effects.settling else 0.0
        # Whatever remembers the drain's past is told before a bias or a connection changes.
        self.before_change: Callable[[], object] = lambda: None
        self.gate = BiasFilter(clock, self.filter_time, lambda: self.before_change())
        self.load = BiasFilter(clock, self.filter_time, lambda: self.before_change())
        # In V from the source, signed and unfiltered.
        self.body_voltage = 0.0
        self._closed: dict[Switch, bool] = {"gate": False, "load": False}
        self.connect(Hookup("open"))

    def transistor(self, hookup: Hookup) -> Transistor:
        options = self._options
        process = (options.n if hookup.polarity == "n" else options.p).model_dump()
        # The temperature is left out, since a device keeps its traps when it is warmed.
        place = (hookup.lot, hookup.wafer, hookup.die_x, hookup.die_y)
        identity = (f"{options.seed} {hookup.device}", *place)
        return Transistor(
            hookup.polarity,
            hookup.width_um,
            hookup.length_um,
            hookup.temperature_k or options.temperature_k,
            die=" ".join(str(part) for part in identity if part not in ("", None)),
            **process,
        )

    def connect(self, hookup: Hookup) -> None:
        has_resistor = hookup.kind in ("resistor", "stimulus")
        if has_resistor and not hookup.resistance_ohm > 0:
            raise BenchError(f"simulator: cannot connect a resistor of {hookup.resistance_ohm} Ω")
        try:
            device = self.transistor(hookup) if hookup.kind in ("sweep", "noise") else None
        except ValueError as error:
            raise BenchError(f"simulator: cannot connect {hookup.device!r}: {error}") from error
        self.before_change()
        self._on_meters = device if hookup.kind == "sweep" else None
        self._on_node = device if hookup.kind == "noise" else None
        self._shorted = hookup.kind == "short"
        self._to_ground = 1 / hookup.resistance_ohm if has_resistor else 0.0
        self._connected_at = self._clock.now()
        self.hookup = hookup

    def set_closed(self, switch: Switch, closed: bool) -> None:
        if switch not in self._closed:
            raise BenchError(f"simulator: there is no switch {switch!r}; use 'gate' or 'load'")
        self._closed[switch] = closed

    def metered_current(self, gate: float, drain: float) -> float:
        """The drain current between the source-measure units, now."""
        device = self._on_meters
        if device is None:
            return 0.0
        return float(self._current(device, gate - self._drift(device, self._clock.now()), drain))

    def drain_voltage(self, times: Array) -> Array:
        """The node's DC voltage at each of these times, if nothing is touched until then."""
        supply, resistance = self.load.voltage(times), self._options.load_resistance_ohm
        device = self._on_node
        if device is None:
            return supply * (not self._shorted) / (1 + resistance * self._to_ground)
        # The load line crosses the output curve once, between 0 V and the supply. Two grids
        # find it faster than a root finder would, since each call of the model is the cost.
        gate = self._gate_voltage(device, times)[:, None]
        low, high, rows = np.zeros_like(supply), supply, np.arange(times.size)
        for fractions in (_GRID**2, _GRID):
            trial = low[:, None] + (high - low)[:, None] * fractions
            excess = trial + resistance * self._current(device, gate, trial) - supply[:, None]
            past = (excess * supply[:, None] < 0).sum(axis=1).clip(1, _GRID.size - 1)
            low, high = trial[rows, past - 1], trial[rows, past]
        before, span = excess[rows, past - 1], excess[rows, past] - excess[rows, past - 1]
        return low - (high - low) * before / np.where(span == 0, 1.0, span)

    def linearise(self, time: float, drain_voltage: float) -> DrainNode:
        """The node for small signals about its DC voltage at a time."""
        options, effects, device = self._options, self._options.effects, self._on_node
        load = 1 / options.load_resistance_ohm
        conductance, capacitance = load + self._to_ground, options.drain_capacitance_f
        coupling, truth, current = load * self._closed["load"], None, 0.0
        if device is not None:
            gate = float(self._gate_voltage(device, time))
            current = -float(self._current(device, gate, drain_voltage))
            truth = device.truth_at_gate(gate, drain_voltage, self.body_voltage)
            conductance += _output_conductance(device, gate, drain_voltage, self.body_voltage)
            capacitance += device.drain_capacitance_f
            coupling -= truth.transconductance_s * self._closed["gate"]
        noisy = load * effects.load_noise + self._to_ground * effects.device_noise
        gaussian, traps = self._device_noise(truth, current)
        return DrainNode(
            shorted=self._shorted,
            conductance=conductance,
            capacitance=capacitance * effects.drain_capacitance,
            stimulus_coupling=coupling,
            thermal_noise=noisy * resistor_current_noise(1.0, options.temperature_k),
            device_noise=gaussian,
            traps=traps,
            device_current=current,
        )

    def source_current(self, time: float, input_ohms: float) -> float:
        """The DC current into a preamplifier's input, from the drain's filter."""
        supply, device = float(self.load.voltage(time)), self._on_node
        series = self._options.drain_filter_ohm + input_ohms
        if device is None:
            return 0.0
        gate = float(self._gate_voltage(device, time))

        def excess(amperes: float) -> float:
            flowing = self._current(device, gate - amperes * input_ohms, supply - amperes * series)
            return float(flowing) - amperes

        most = min(excess(0.0), supply / series, key=abs)
        if not most or excess(most) * most >= 0:
            return most
        return brentq(excess, 0.0, most, xtol=1e-9 * abs(most))

    def linearise_source(self, time: float, input_ohms: float) -> DrainNode:
        """The node that the source shares with a preamplifier's input, for small signals.

        The drain's filter is in series with the channel. A resistor's far end is on the stimulus.
        """
        options, device = self._options, self._on_node
        conductance, truth, current, output = self._to_ground, None, 0.0, 0.0
        if device is not None:
            current = self.source_current(time, input_ohms)
            gate = float(self._gate_voltage(device, time)) - current * input_ohms
            series = options.drain_filter_ohm + input_ohms
            drain = float(self.load.voltage(time)) - current * series
            truth = device.truth_at_gate(gate, drain, self.body_voltage)
            output = _output_conductance(device, gate, drain, self.body_voltage)
            conductance = truth.transconductance_s + output
        noisy = self._to_ground * options.effects.device_noise
        gaussian, traps = self._device_noise(truth, current)
        loading = output * options.drain_filter_ohm
        of_filter = resistor_current_noise(options.drain_filter_ohm, options.temperature_k)
        return DrainNode(
            filter_conductance=loading / input_ohms,
            filter_time_s=options.filter_time_s,
            filter_noise=float(of_filter) * loading**2 * options.effects.load_noise,
            shorted=self._shorted,
            conductance=conductance + 1 / input_ohms,
            capacitance=0.0,
            stimulus_coupling=self._to_ground * (self.hookup.kind == "stimulus"),
            thermal_noise=noisy * resistor_current_noise(1.0, options.temperature_k),
            device_noise=gaussian,
            traps=traps,
            device_current=current,
        )

    def _current(self, device: Transistor, gate: Values, drain: Values) -> Array:
        try:
            return device.drain_current(gate, drain, self.body_voltage)
        except ValueError as error:
            raise BenchError(f"simulator: {error}") from error

    def _device_noise(
        self, truth: Truth | None, current: float
    ) -> tuple[Truth | None, tuple[Trap, ...]]:
        """The device's Gaussian noise, and the traps that switch in steps."""
        if truth is None or not self._options.effects.device_noise:
            return None, self._options.traps
        gaussian, own_traps = truth.part_steps(current, _FASTEST_STEPS_HZ)
        return gaussian, self._options.traps + own_traps

    def _gate_voltage(self, device: Transistor, time: Values) -> Array:
        return self.gate.voltage(time) - self._drift(device, time)

    def _drift(self, device: Transistor, time: Values) -> Values:
        """How far the threshold has moved since the device was connected."""
        return device.sign * self._options.threshold_drift_v_per_s * (time - self._connected_at)
