"""A simulated transistor, and the true values that a measurement of it should find."""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import expm1, inf
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from fetnoise.physics import (
    N_PROCESS,
    P_PROCESS,
    REFERENCE_HZ,
    Array,
    ChargeSheet,
    Process,
    Values,
    flicker_noise,
    slice_channel,
    thermal_voltage,
    white_noise,
)
from ._options import ProcessOptions

SWEEP_END_V = 4.0
_FINE_SWEEP = np.linspace(0.0, SWEEP_END_V, 8001)
_LINEAR_BELOW_V = 0.25
_GATE_LIMIT_V = 20.0
_JUNCTION_F_PER_UM = 1e-14


@dataclass(frozen=True, kw_only=True)
class Truth:
    """The noise-free model at one bias. `white` and `flicker` (at 1 kHz) are in A²/Hz."""

    gate_voltage_v: float
    transconductance_s: float
    white: float
    flicker: float
    exponent: float
    nf_v2um2: float

    def density(self, frequency: Array) -> Array:
        """The drain current's noise in A²/Hz, at frequencies above zero."""
        return self.white + self.flicker * (REFERENCE_HZ / frequency) ** self.exponent


class Transistor:
    """A long-channel MOSFET with its source and body at 0 V.

    Volts and amperes are signed: a conducting p-channel device has all three negative.
    `process` changes the default process: `ideality`, `nf_v2um2`, `exponent`,
    `modulation_um_per_v`, `leakage_a_per_um`. Impossible arguments raise ValueError.
    """

    def __init__(
        self,
        polarity: Literal["n", "p"],
        width_um: float,
        length_um: float,
        temperature_k: float = 300.0,
        **process: float | None,
    ) -> None:
        if polarity not in ("n", "p"):
            raise ValueError(f"polarity must be 'n' or 'p', not {polarity!r}")
        if not (0 < width_um < inf and 0 < length_um < inf):
            raise ValueError(f"width and length must be positive, not {width_um}/{length_um} µm")
        if not 4 <= temperature_k <= 500:
            raise ValueError(f"temperature_k must be from 4 to 500, not {temperature_k}")
        self.polarity = polarity
        self.sign = 1.0 if polarity == "n" else -1.0
        self.drain_capacitance_f = _JUNCTION_F_PER_UM * width_um
        chosen = _process(polarity, ProcessOptions(**process), temperature_k)
        self._sheet = ChargeSheet(chosen, width_um, length_um, temperature_k)

    def drain_current(self, gate_voltage: Values, drain_voltage: Values) -> Array:
        """The current into the drain, junction leakage included; broadcasts."""
        gate, drain = self.sign * np.asarray(gate_voltage), self.sign * np.asarray(drain_voltage)
        return self.sign * (self._sheet.current(gate, drain) + self._sheet.leakage(drain))

    def gate_voltage(self, drain_current: float, drain_voltage: float) -> float:
        """The gate voltage at which this current flows."""

        def excess(gate: float) -> float:
            return float(self.drain_current(gate, drain_voltage)) - drain_current

        self._check_sign(drain_voltage)
        if not excess(-_GATE_LIMIT_V) < 0 < excess(_GATE_LIMIT_V):
            raise ValueError(
                f"no gate voltage within ±{_GATE_LIMIT_V:g} V gives {drain_current:g} A at "
                f"{drain_voltage:g} V: the current takes the voltage's sign and exceeds the leakage"
            )
        return brentq(excess, -_GATE_LIMIT_V, _GATE_LIMIT_V)

    def truth(self, drain_current: float, drain_voltage: float) -> Truth:
        """Transconductance and noise at a drain current."""
        return self.truth_at_gate(self.gate_voltage(drain_current, drain_voltage), drain_voltage)

    def truth_at_gate(self, gate_voltage: float, drain_voltage: float) -> Truth:
        """Transconductance and noise at a gate voltage. Nf is NaN where g_m is zero."""
        sheet, gate, drain = self._sheet, self.sign * gate_voltage, self.sign * drain_voltage
        transconductance = float(sheet.transconductance(gate, drain))
        channel = slice_channel(sheet, gate, drain)
        flicker = float(flicker_noise(channel))
        gate_noise = flicker / transconductance**2 if transconductance**2 else np.nan
        return Truth(
            gate_voltage_v=gate_voltage,
            transconductance_s=transconductance,
            white=float(white_noise(channel)),
            flicker=flicker,
            exponent=sheet.process.exponent,
            nf_v2um2=sheet.width_um * sheet.length_um * REFERENCE_HZ * gate_noise,
        )

    def n(self, drain_voltage: float) -> float:
        """1/(φt·max d ln I_D/dV_GS), on the leakage-free curve from 0 to 4 V."""
        self._check_sign(drain_voltage)
        return _ideality(self._sheet, abs(drain_voltage))

    def threshold_current_a(self, drain_voltage: float) -> float:
        """β·φt²·(n − 1)·(1 − exp(−V_DS/φt)) on the same curve; positive in both polarities.

        β is 2·(max d√I_D/dV_GS)², or max g_m/V_DS when the drain is below 0.25 V.
        """
        n, drain = self.n(drain_voltage), abs(drain_voltage)
        current = self._sheet.current(_FINE_SWEEP, drain)
        if drain < _LINEAR_BELOW_V:
            beta = _steepest(current) / drain
        else:
            beta = 2 * _steepest(np.sqrt(current)) ** 2
        phi_t = thermal_voltage(self._sheet.temperature)
        return beta * phi_t**2 * (n - 1) * -expm1(-drain / phi_t)

    def _check_sign(self, drain_voltage: float) -> None:
        if not 0 < self.sign * drain_voltage < inf:
            side = "positive" if self.sign > 0 else "negative"
            raise ValueError(
                f"drain_voltage must be {side} for polarity {self.polarity!r}, not {drain_voltage}"
            )


def _steepest(curve: Array) -> float:
    return float(np.diff(curve).max() / _FINE_SWEEP[1])


def _ideality(sheet: ChargeSheet, drain: float) -> float:
    current = sheet.current(_FINE_SWEEP, drain)
    # When cold, the foot of the curve underflows.
    return 1 / (thermal_voltage(sheet.temperature) * _steepest(np.log(current[current > 1e-200])))


@lru_cache(maxsize=32)
def _process(polarity: str, options: ProcessOptions, temperature: float) -> Process:
    changes = options.model_dump(exclude_none=True, exclude={"ideality"})
    process = replace(N_PROCESS if polarity == "n" else P_PROCESS, **changes)
    ideality = options.ideality
    if ideality is None:
        return process
    # Weak inversion widens with n; the threshold moves up to keep it above 0 V.
    process = replace(process, threshold_voltage=process.threshold_voltage + (ideality - 1.5) / 6)

    def excess(body_factor: float) -> float:
        sheet = ChargeSheet(replace(process, body_factor=body_factor), 1.0, 1.0, temperature)
        return _ideality(sheet, drain=5.0) - ideality

    return replace(process, body_factor=brentq(excess, 0.02, 20.0, xtol=1e-6))
