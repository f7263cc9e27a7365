"""Drain current noise, summed along the charge sheet (Larson 1996, chapters 4 and 5)."""

from dataclasses import dataclass

import numpy as np

from ._charge_sheet import ChargeSheet
from ._constants import BOLTZMANN, Array, Values, thermal_voltage

REFERENCE_HZ = 1e3


@dataclass(frozen=True)
class SlicedChannel:
    """A biased channel. Along the last axis: each slice's charge, n and share of the length."""

    sheet: ChargeSheet
    beta: Array
    current: Array
    charge: Array
    n: Array
    share: Array

    @property
    def screening(self) -> Array:
        """In V: a slice's shift of flat-band voltage, over the share of conductance that it takes.

        The charge falls by 1/(n·φt + charge) for each volt, the mobility regains a part of that,
        and the trapped charge's scattering takes Ω more.
        """
        sheet = self.sheet
        by_number = self.n * thermal_voltage(sheet.temperature) + self.charge
        by_number = by_number * sheet.slowing(self.charge)
        return by_number / (1 + sheet.process.omega_per_v * by_number)


def slice_channel(
    sheet: ChargeSheet, gate: Values, drain: Values, body: Values = 0.0
) -> SlicedChannel:
    """Cut the channel up at these voltages from the source. A slower slice is a shorter one."""
    phi_t, beta = thermal_voltage(sheet.temperature), sheet.beta(drain)
    at_source, at_drain = sheet.end_charges(gate, drain, body)
    half_span = (np.log1p(at_source / phi_t) - np.log1p(at_drain / phi_t)) / 2
    charge, n, length = sheet.slices(gate - body, at_source, at_drain)
    length = length / sheet.slowing(charge)
    total = length.sum(axis=-1)
    current = beta * half_span * total
    return SlicedChannel(sheet, beta, current, charge, n, length / total[..., None])


def white_noise(channel: SlicedChannel) -> Array:
    """4kT·µ·Q_total/L² in A²/Hz (section 4.1): 2qI_D in weak inversion and saturation."""
    mean_charge = (channel.share * channel.charge / channel.sheet.slowing(channel.charge)).sum(
        axis=-1
    )
    return 4 * BOLTZMANN * channel.sheet.temperature * channel.beta * mean_charge


def flicker_noise(channel: SlicedChannel) -> Array:
    """The trapping integral at 1 kHz, in A²/Hz (chapter 5), for evenly spread traps.

    S = Nf·I_D²/(W·L·f) times the channel's mean of 1/screening², where
    Nf = q²·kT·N_T/(γ_t·C'ox²).
    """
    sheet, screening = channel.sheet, channel.screening
    gate_noise = sheet.process.nf_v2um2 / (sheet.width_um * sheet.length_um * REFERENCE_HZ)
    return gate_noise * channel.current**2 * (channel.share / screening**2).sum(axis=-1)
