"""A simulated transistor, and the true values that a measurement of it should find."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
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
    nf_from_trap_density,
    resistor_voltage_noise,
    slice_channel,
    thermal_voltage,
    trap_density_from_nf,
    white_noise,
)
from ._access import AccessedChannel
from ._options import OxideTrap, ProcessOptions
from ._oxide_traps import biased_trap
from ._population import draw_traps
from ._truth import Truth

SWEEP_END_V = 4.0
_FINE_SWEEP = np.linspace(0.0, SWEEP_END_V, 8001)
_LINEAR_BELOW_V = 0.25
_GATE_LIMIT_V = 20.0
_JUNCTION_F_PER_UM = 1e-14
# Beyond this the source's junction conducts, which the charge sheet leaves out.
MOST_FORWARD_BODY_V = 0.3


class Transistor:
    """A long-channel MOSFET with its source at 0 V.

    Volts and amperes are signed: a conducting p-channel device has gate, drain and current
    negative, and a positive `body_voltage` is its reverse bias.

    `process` changes the default process: `ideality`, `nf_v2um2` or `trap_density_per_ev_cm3`,
    `exponent`, `modulation_um_per_v`, `leakage_a_per_um`, `mobility_reduction_per_v` (θ),
    `omega_per_v` (correlated mobility noise), `access_ohm` (source and drain together) and
    `access_ohm2` (its f·S_R). With `random_traps=True` the flicker noise comes from single traps,
    which `die`, a number or a name, seeds. `oxide_traps` are further traps, whose times follow the
    bias and the temperature. Impossible arguments raise ValueError.
    """

    def __init__(
        self,
        polarity: Literal["n", "p"],
        width_um: float,
        length_um: float,
        temperature_k: float = 300.0,
        *,
        die: int | str = 0,
        oxide_traps: Sequence[OxideTrap | Mapping[str, object]] = (),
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
        self._options = options = ProcessOptions.model_validate(
            {**process, "oxide_traps": oxide_traps}
        )
        chosen = _process(polarity, options, temperature_k)
        self._sheet = ChargeSheet(chosen, width_um, length_um, temperature_k)
        self._channel = AccessedChannel(self._sheet, options.access_ohm or 0.0)
        self._traps = draw_traps(self._sheet, f"{polarity} {die}") if options.random_traps else None

    def drain_current(
        self, gate_voltage: Values, drain_voltage: Values, body_voltage: float = 0.0
    ) -> Array:
        """The current into the drain, junction leakage included; broadcasts over gate and drain."""
        gate, drain = self.sign * np.asarray(gate_voltage), self.sign * np.asarray(drain_voltage)
        body = self._body(body_voltage)
        leakage = self._sheet.leakage(drain - body)
        return self.sign * (self._channel.current(gate, drain, body) + leakage)

    def gate_voltage(
        self, drain_current: float, drain_voltage: float, body_voltage: float = 0.0
    ) -> float:
        """The gate voltage at which this current flows."""

        def excess(gate: float) -> float:
            return float(self.drain_current(gate, drain_voltage, body_voltage)) - drain_current

        self._check_sign(drain_voltage)
        if not excess(-_GATE_LIMIT_V) < 0 < excess(_GATE_LIMIT_V):
            raise ValueError(
                f"no gate voltage within ±{_GATE_LIMIT_V:g} V gives {drain_current:g} A at "
                f"{drain_voltage:g} V: the current takes the voltage's sign and exceeds the leakage"
            )
        return brentq(excess, -_GATE_LIMIT_V, _GATE_LIMIT_V)

    def truth(self, drain_current: float, drain_voltage: float, body_voltage: float = 0.0) -> Truth:
        """Transconductance and noise at a drain current."""
        gate_voltage = self.gate_voltage(drain_current, drain_voltage, body_voltage)
        return self.truth_at_gate(gate_voltage, drain_voltage, body_voltage)

    def truth_at_gate(
        self, gate_voltage: float, drain_voltage: float, body_voltage: float = 0.0
    ) -> Truth:
        """Transconductance and noise at a gate voltage. Nf is NaN where g_m is zero."""
        sheet, process = self._sheet, self._sheet.process
        access_ohm, access_ohm2 = self._channel.ohms, self._options.access_ohm2 or 0.0
        inner = self._channel.linearise(
            self.sign * gate_voltage, self.sign * drain_voltage, self._body(body_voltage)
        )
        transconductance = inner.passed * float(sheet.transconductance(*inner.voltages))
        channel = slice_channel(sheet, *inner.voltages)
        access_white = resistor_voltage_noise(1.0, sheet.temperature) * access_ohm
        access_flicker = float(channel.current**2 * access_ohm2 / REFERENCE_HZ * inner.pickup)
        flicker = inner.passed**2 * float(flicker_noise(channel)) + access_flicker
        gate_noise = flicker / transconductance**2 if transconductance**2 else np.nan
        density = trap_density_from_nf(
            process.nf_v2um2, process.oxide_capacitance, sheet.temperature
        )
        return Truth(
            gate_voltage_v=gate_voltage,
            transconductance_s=transconductance,
            white=float(inner.passed**2 * white_noise(channel) + access_white * inner.pickup),
            flicker=flicker,
            exponent=process.exponent,
            nf_v2um2=sheet.width_um * sheet.length_um * REFERENCE_HZ * gate_noise,
            body_voltage_v=body_voltage,
            drain_current_a=self.sign * float(channel.current),
            flat_band_v2um2=process.nf_v2um2,
            trap_density_per_ev_cm3=float(density),
            omega_per_v=process.omega_per_v,
            mobility_reduction_per_v=process.mobility_reduction_per_v,
            access_ohm=access_ohm,
            access_ohm2=access_ohm2,
            access_flicker=access_flicker,
            traps=self._traps.biased(channel, inner.passed) if self._traps else None,
            oxide_traps=tuple(
                biased_trap(each, channel, inner) for each in self._options.oxide_traps
            ),
        )

    def n(self, drain_voltage: float, body_voltage: float = 0.0) -> float:
        """1/(φt·max d ln I_D/dV_GS), on the leakage-free curve from 0 to 4 V."""
        return _ideality(self._curve(drain_voltage, body_voltage), self._sheet.temperature)

    def threshold_current_a(self, drain_voltage: float, body_voltage: float = 0.0) -> float:
        """β·φt²·(n − 1)·(1 − exp(−V_DS/φt)) on the same curve; positive in both polarities.

        β is 2·(max d√I_D/dV_GS)², or max g_m/V_DS when the drain is below 0.25 V.
        """
        current, drain = self._curve(drain_voltage, body_voltage), abs(drain_voltage)
        n = _ideality(current, self._sheet.temperature)
        if drain < _LINEAR_BELOW_V:
            beta = _steepest(current) / drain
        else:
            beta = 2 * _steepest(np.sqrt(current)) ** 2
        phi_t = thermal_voltage(self._sheet.temperature)
        return beta * phi_t**2 * (n - 1) * -expm1(-drain / phi_t)

    def _curve(self, drain_voltage: float, body_voltage: float) -> Array:
        self._check_sign(drain_voltage)
        return self._channel.current(_FINE_SWEEP, abs(drain_voltage), self._body(body_voltage))

    def _body(self, body_voltage: float) -> float:
        """The body's voltage as for an n-channel device."""
        if not -inf < self.sign * body_voltage <= MOST_FORWARD_BODY_V:
            side = "negative" if self.sign > 0 else "positive"
            raise ValueError(
                f"body_voltage must be {side} for polarity {self.polarity!r}, or at most "
                f"{MOST_FORWARD_BODY_V} V the other way, not {body_voltage}"
            )
        return self.sign * body_voltage

    def _check_sign(self, drain_voltage: float) -> None:
        if not 0 < self.sign * drain_voltage < inf:
            side = "positive" if self.sign > 0 else "negative"
            raise ValueError(
                f"drain_voltage must be {side} for polarity {self.polarity!r}, not {drain_voltage}"
            )


def _steepest(curve: Array) -> float:
    return float(np.diff(curve).max() / _FINE_SWEEP[1])


def _ideality(current: Array, temperature: float) -> float:
    # When cold, the foot of the curve underflows.
    return 1 / (thermal_voltage(temperature) * _steepest(np.log(current[current > 1e-200])))


@lru_cache(maxsize=32)
def _process(polarity: str, options: ProcessOptions, temperature: float) -> Process:
    changes = options.model_dump(
        exclude_none=True, include={field.name for field in fields(Process)}
    )
    process = replace(N_PROCESS if polarity == "n" else P_PROCESS, **changes)
    if (density := options.trap_density_per_ev_cm3) is not None:
        nf = nf_from_trap_density(density, process.oxide_capacitance, temperature)
        process = replace(process, nf_v2um2=float(nf))
    ideality = options.ideality
    if ideality is None:
        return process
    # Weak inversion widens with n; the threshold moves up to keep it above 0 V.
    process = replace(process, threshold_voltage=process.threshold_voltage + (ideality - 1.5) / 6)

    def excess(body_factor: float) -> float:
        sheet = ChargeSheet(replace(process, body_factor=body_factor), 1.0, 1.0, temperature)
        return _ideality(sheet.current(_FINE_SWEEP, 5.0), temperature) - ideality

    return replace(process, body_factor=brentq(excess, 0.02, 20.0, xtol=1e-6))
