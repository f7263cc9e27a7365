"""An oxide trap's times and step at a bias (Kirton and Uren, "Noise in solid-state
microstructures", 1989).

Capture is in proportion to the density of carriers under the trap, their thermal speed and an
activated cross-section. Emission follows by detailed balance, from the trap's level, which the
surface potential and a share of the oxide's voltage pull down.
"""

from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np

from fetnoise.physics import CHARGE, ChargeSheet, SlicedChannel, thermal_voltage
from ._access import InnerBias
from ._options import OxideTrap, Trap

# Far from its own gate voltage a trap never switches, and its times are held within these.
_LOG_SHORTEST_S, _LOG_LONGEST_S = log(1e-15), log(1e15)
_LEAST_CHARGE_V = 1e-300
_LARGEST_STEP = 0.9


class _Site(NamedTuple):
    # The logarithm of the capture rate, but for a constant.
    log_capture_rate: float
    # How far the bias has pulled the trap's level down against the channel's Fermi level.
    lowered_v: float


def biased_trap(trap: OxideTrap, channel: SlicedChannel, inner: InnerBias) -> Trap:
    sheet = channel.sheet
    gate, drain, body = map(float, inner.voltages)
    # The slices run from the drain.
    middles, place = np.cumsum(channel.share) - channel.share / 2, 1 - trap.position
    charge = float(np.interp(place, middles, channel.charge))
    # The model leaves out accumulation and a conducting junction, so the slices may say no more.
    lowest, highest = sorted((-body, drain - body))
    volts = min(max(_channel_voltage(sheet, gate - body, charge), lowest), highest)
    here = _site(trap, sheet, gate - body, charge, volts)
    at_reference = replace(sheet, temperature=trap.reference_k)
    even_charge = float(at_reference.charge(trap.equal_at_v))
    even = _site(trap, at_reference, trap.equal_at_v, even_charge, 0.0)

    log_capture = log(trap.time_s) + even.log_capture_rate - here.log_capture_rate
    log_ratio = (even.lowered_v - here.lowered_v) / thermal_voltage(sheet.temperature)
    capture_s, emission_s = np.exp(
        np.clip([log_capture, log_capture - log_ratio], _LOG_SHORTEST_S, _LOG_LONGEST_S)
    ).tolist()
    farads = sheet.process.oxide_capacitance * sheet.width_um * sheet.length_um * 1e-12
    shift_v = CHARGE / farads * (1 - trap.relative_depth)
    own_step = inner.passed * shift_v / float(np.interp(place, middles, channel.screening))
    # These times may be shorter than a user may list, since such a trap is not drawn in steps.
    return Trap.model_construct(
        capture_s=capture_s, emission_s=emission_s, step=trap.step or min(own_step, _LARGEST_STEP)
    )


def _site(trap: OxideTrap, sheet: ChargeSheet, gate: float, charge: float, volts: float) -> _Site:
    """Voltages are from the body: `volts` is the channel's, where it holds `charge`."""
    phi_t, root = thermal_voltage(sheet.temperature), float(sheet.root_potential(gate, charge))
    depletion = sheet.process.body_factor * root
    # The inversion layer is φt over its mean field thick.
    log_density = log(max(charge, _LEAST_CHARGE_V) * (depletion + charge / 2) / phi_t)
    log_rate = log_density + log(phi_t) / 2 - trap.barrier_ev / phi_t
    return _Site(log_rate, root**2 - volts + trap.relative_depth * (depletion + charge))


def _channel_voltage(sheet: ChargeSheet, gate: float, charge: float) -> float:
    """The inverse of `ChargeSheet.charge`."""
    phi_t, gamma = thermal_voltage(sheet.temperature), sheet.process.body_factor
    root = float(sheet.root_potential(gate, charge))
    excess = max(charge, _LEAST_CHARGE_V) * (charge + 2 * gamma * root) / (gamma**2 * phi_t)
    return root**2 - 2 * sheet.process.fermi_potential - phi_t * log(excess)
