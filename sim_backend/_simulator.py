"""The whole simulated bench, as one instrument."""

from collections.abc import Mapping
from dataclasses import asdict
from math import inf

import numpy as np

from fetnoise.instruments import Digitiser, Hookup
from ._analyser import SpectrumAnalyser
from ._circuit import Circuit, VirtualClock
from ._coupling import BehindAmplifier
from ._digitiser import SimulatedConverter
from ._front_end import AmplifierPanel, FrontEnd, VoltageAmplifier
from ._options import SimulatorOptions
from ._preamplifier import CurrentPreamplifier
from ._sources import BiasOutput, BodyMeter, CyclePlayer, DrainMeter, FilteredDrainMeter, Meter
from ._transistor import Transistor


class Simulator:
    """Either bench on a virtual clock. The same options and calls give the same samples."""

    Options = SimulatorOptions

    def __init__(self, options: SimulatorOptions, clock: VirtualClock | None = None) -> None:
        clock, effects = clock or VirtualClock(), options.effects
        converter_rng, meter_rng, analyser_rng = np.random.default_rng(options.seed).spawn(3)
        meter_noise = meter_rng if effects.smu_noise else None
        quantised = effects.output_quantisation
        self._options, self._clock = options, clock
        self._circuit = circuit = Circuit(options, clock)
        self.amplifier = VoltageAmplifier(options, circuit, clock)
        self.preamplifier = preamplifier = CurrentPreamplifier(options, circuit)
        stimulus, gate_smu = CyclePlayer(quantised), Meter(clock, meter_noise)
        front_end: FrontEnd = self.amplifier
        drain_smu = DrainMeter(clock, meter_noise, circuit, gate_smu)
        if options.front_end == "preamplifier":
            front_end = preamplifier
            gate_smu.feed_filter(circuit, circuit.gate, options.drain_filter_ohm)
            drain_smu = FilteredDrainMeter(clock, meter_noise, circuit, gate_smu)
            drain_smu.feed(options.drain_filter_ohm, preamplifier.input_current)
        self.meters = {
            "gate_smu": gate_smu,
            "drain_smu": drain_smu,
            "body": BodyMeter(clock, circuit),
        }
        self._digitiser = SimulatedConverter(
            options, clock, circuit, front_end, stimulus, converter_rng
        )
        digitiser: Digitiser = self._digitiser
        if options.front_end == "voltage":
            digitiser = BehindAmplifier(digitiser, self.amplifier.output, clock)
        self._roles: dict[str, object] = {
            "gate": BiasOutput("gate output", circuit.gate, options.gate_gain, quantised),
            "load": BiasOutput("load output", circuit.load, options.load_gain, quantised),
            **self.meters,
            "amplifier": AmplifierPanel(self.amplifier),
            "preamplifier": preamplifier,
            "digitiser": digitiser,
            "analyser": SpectrumAnalyser(options, clock, preamplifier, analyser_rng),
            "stimulus": stimulus,
            "switches": circuit,
            "fixture": circuit,
            "clock": clock,
        }

    def roles(self) -> Mapping[str, object]:
        return {name: self._roles[name] for name in sorted(self._options.role_names())}

    def describe(self) -> Mapping[str, object]:
        # No process values: what is stored with a measurement must not give its answer away.
        sampling = self._digitiser.sampling
        settings = asdict(sampling) if sampling else {}
        return {"identity": "fetnoise simulator", "seed": self._options.seed, **settings}

    def set_amplifier_gain(self, gain: float) -> None:
        """Turn the knob of the amplifier on Larson's bench."""
        self.amplifier.nominal_gain = gain

    def close(self) -> None:
        """There is no connection to release."""

    def transistor(self, hookup: Hookup) -> Transistor:
        """The device that this hookup connects, for its true values."""
        return self._circuit.transistor(hookup)

    def burst_times(self) -> list[float]:
        """When each burst of interference that was recorded so far began, on the bench's clock."""
        return list(self._digitiser.burst_times)

    def filter_voltages(self) -> dict[str, float]:
        """The volts on the capacitors of the `gate` and `load` filters, now."""
        now, circuit = self._clock.now(), self._circuit
        return {"gate": float(circuit.gate.voltage(now)), "load": float(circuit.load.voltage(now))}

    def filter_current(self, role: str, volts: float) -> float:
        """What the filter of `gate` or `load` draws from an output. A sweep bypasses it."""
        if role not in ("gate", "load") or self._circuit.hookup.kind == "sweep":
            return 0.0
        gain = self._options.gate_gain if role == "gate" else self._options.load_gain
        return (volts * gain - self.filter_voltages()[role]) / self._options.drain_filter_ohm

    def drive(self, role: str, volts: float, limit_a: float = inf) -> None:
        """Put an emulated instrument's voltage where this role's own output would put it.

        The role "body" sets the body's voltage from the source, on either bench. A filter gets
        no more than `limit_a`, and each is taken to have the resistance of the drain's.
        """
        most_drop = limit_a * self._options.drain_filter_ohm
        if role in self.meters:
            self.meters[role].drive(volts, limit_a)
        elif role == "gate":
            self._circuit.gate.drive(volts * self._options.gate_gain, most_drop)
        else:
            self._circuit.load.drive(volts * self._options.load_gain, most_drop)
