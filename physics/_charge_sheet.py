"""The charge-sheet model of a long channel (Larson 1996, section 2.1).

Voltages are those of an n-channel device, from the source where a method takes `body`, and
otherwise from the body.

A charge is −Q'_I/C'ox, in V. The equations are solved for the charge rather than the surface
potential: in weak inversion the potentials at the two ends of the channel agree to more digits than
a float holds.
"""

from dataclasses import dataclass

import numpy as np

from ._constants import Array, Values, thermal_voltage
from ._process import Process

_MAX_ITERATIONS = 50
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class ChargeSheet:
    """One transistor at one temperature. Every method broadcasts over its voltages."""

    process: Process
    width_um: float
    length_um: float
    temperature: float = 300.0

    def surface_potential(self, gate: Values, channel: Values = 0.0) -> Array:
        """ψs in V, where the channel is `channel` volts above the body."""
        return self.root_potential(gate, self.charge(gate, channel)) ** 2

    def root_potential(self, gate: Values, charge: Values) -> Array:
        """√ψs in √V, from charge = V_G − V_FB − ψs − γ·√ψs."""
        half = self.process.body_factor / 2
        return np.sqrt(half**2 + self._drive(gate) - charge) - half

    def charge(self, gate: Values, channel: Values = 0.0) -> Array:
        """The charge in V that solves V_G − V_FB − ψs = γ·√(ψs + φt·exp((ψs − 2φF − V)/φt))."""
        phi_t = thermal_voltage(self.temperature)
        gamma, fermi = self.process.body_factor, self.process.fermi_potential
        drive = self._drive(gate)
        # The model does not hold once the junction conducts, so its forward bias is limited.
        onset = 2 * fermi + np.maximum(channel, -fermi)
        depleted = self.root_potential(gate, 0.0)
        # Start from the sum of the weak and strong limits, then Newton on the logarithm.
        strong = np.maximum(drive - onset - gamma * np.sqrt(onset), 0.0)
        log_charge = np.log(strong + gamma * phi_t / (2 * depleted))
        log_charge = log_charge + np.minimum((depleted**2 - onset) / phi_t, 0.0)
        radicand, target = gamma**2 / 4 + drive, np.log(gamma**2 * phi_t) - onset / phi_t
        for _ in range(_MAX_ITERATIONS):
            charge = np.exp(log_charge)
            shifted = np.sqrt(radicand - charge)
            root = shifted - gamma / 2
            total = charge + 2 * gamma * root
            error = log_charge + np.log(total) - root * root / phi_t - target
            step = error / (1 + charge * ((1 - gamma / shifted) / total + root / (shifted * phi_t)))
            log_charge = log_charge - step
            # Convergence is quadratic: what is left after this step is below 1e-10.
            if np.abs(step).max(initial=0.0) < 1e-5:
                break
        return np.exp(log_charge)

    def end_charges(self, gate: Values, drain: Values, body: Values = 0.0) -> tuple[Array, Array]:
        """The charges in V at the source and at the drain."""
        ends = np.zeros((2, *np.broadcast(gate, drain, body).shape))
        ends[1] = drain
        at_source, at_drain = self.charge(gate - body, ends - body)
        return at_source, at_drain

    def slices(self, gate: Values, at_source: Array, at_drain: Array) -> tuple[Array, Array, Array]:
        """Along a last axis, from the drain: each slice's charge, n and length at full mobility.

        The lengths are in proportion to I_D·dx/L = β·(charge/n + φt)·d(charge), where
        n = 1 + C'd/C'ox. The slices are spaced in ln(φt + charge), which resolves the pinched-off
        end.
        """
        phi_t = thermal_voltage(self.temperature)
        first, last = np.log1p(at_source / phi_t), np.log1p(at_drain / phi_t)
        charge = phi_t * np.expm1(last[..., None] + ((first - last) / 2)[..., None] * (_NODES + 1))
        root = self.root_potential(np.asarray(gate)[..., None], charge)
        n = 1 + self.process.body_factor / (2 * root)
        return charge, n, _WEIGHTS * (charge / n + phi_t) * (charge + phi_t)

    def slowing(self, charge: Array) -> Array:
        """The full mobility over the mobility at this charge."""
        return 1 + self.process.mobility_reduction_per_v * charge

    def beta(self, drain: Values) -> Array:
        """µ·C'ox·W/L in A/V², with the channel shortened by the drain voltage."""
        process = self.process
        shortening = 1 + process.modulation_um_per_v * np.abs(drain) / self.length_um
        squares = self.width_um / self.length_um
        return process.mobility * process.oxide_capacitance * squares * shortening

    def current(self, gate: Values, drain: Values, body: Values = 0.0) -> Array:
        """The channel's current in A: drift β·∫charge·dψs plus diffusion β·φt·Δcharge."""
        at_source, at_drain = self.end_charges(gate, drain, body)
        gate = gate - body
        first, last = self.root_potential(gate, at_source), self.root_potential(gate, at_drain)
        rise = (at_source - at_drain) / (first + last + self.process.body_factor)
        # The integrand is a cubic in √ψs, for which Simpson's rule is exact.
        midway = (at_source + at_drain) / 2 + rise**2 / 4
        drift = rise / 3 * (at_source * first + 2 * midway * (first + last) + at_drain * last)
        diffusion = thermal_voltage(self.temperature) * (at_source - at_drain)
        current = self.beta(drain) * (drift + diffusion)
        if not self.process.mobility_reduction_per_v:
            return current
        charge, _, length = self.slices(gate, at_source, at_drain)
        return current * (length / self.slowing(charge)).sum(axis=-1) / length.sum(axis=-1)

    def transconductance(self, gate: Values, drain: Values, body: Values = 0.0) -> Array:
        """g_m = ∂I_D/∂V_GS in S, by a central difference."""
        step = 1e-4 * thermal_voltage(self.temperature)
        steps = np.reshape([-step, step], (2, *[1] * np.broadcast(gate, drain, body).ndim))
        below, above = self.current(gate + steps, drain, body)
        return (above - below) / (2 * step)

    def leakage(self, drain: Values) -> Array:
        """The drain junction's current in A, as an ideal diode; positive in reverse bias."""
        forward = np.minimum(-drain / thermal_voltage(self.temperature), 100.0)
        return -self.process.leakage_a_per_um * self.width_um * np.expm1(forward)

    def _drive(self, gate: Values) -> Array:
        # Accumulation is left out: the current there is far below anything measurable.
        floor = thermal_voltage(self.temperature)
        return np.maximum(gate - self.process.flat_band_voltage, floor)
