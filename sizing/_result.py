"""A sized amplifier as a record: its noise, its error bars, and where it leaves the data."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fetnoise import physics
from fetnoise.data import (
    Array,
    Band,
    Design,
    Estimate,
    Flags,
    SizedTransistor,
    flag,
    same_temperature,
)
from fetnoise.physics import Demand, SizedAmplifier
from ._process import PolarityModel
from ._search import specification

# A value this near the measured range counts as inside it.
_NEAR = 1.1


def describe(
    amplifier: SizedAmplifier,
    channels: list[PolarityModel],
    demand: Demand,
    source: str,
    flags: Flags,
) -> Design:
    biases, measured = (amplifier.pair, amplifier.load), bool(channels[0].spans)
    kelvin, tail = amplifier.pair.temperature, 2 * amplifier.current
    band = Band(demand.low, demand.high)
    known = [c.at(bias.level, kelvin, band) for c, bias in zip(channels, biases, strict=True)]
    sigmas = [each.sigmas for each in known]
    powers = amplifier.powers(demand.low, demand.high)
    shares = powers / (2 * powers.sum())

    def estimate(value: float, sigma: float, unit: str) -> Estimate:
        return Estimate(float(value), float(sigma) if measured else math.nan, unit)

    def transistor(number: int) -> SizedTransistor:
        row = number // 2
        bias, sigma, (width, length) = biases[row], sigmas[row], amplifier.sizes()[row]
        polarity, current = channels[row].polarity, amplifier.current
        return SizedTransistor(
            name=f"M{number + 1}",
            role="load" if row else "input",
            polarity=polarity,
            width_um=width,
            length_um=length,
            drain_current_a=current,
            gate_voltage_v=bias.gate_voltage * (1 if polarity == "n" else -1),
            inversion_coefficient=bias.level,
            transconductance_s=estimate(
                current * bias.efficiency, current * sigma["efficiency"], "S"
            ),
            thermal_factor=estimate(bias.thermal_factor, sigma["thermal_factor"], "1"),
            nf_v2um2=estimate(bias.nf_v2um2, sigma["nf_v2um2"], "V^2 um^2"),
            nf_total_v2um2=estimate(
                known[row].nf_total.value, known[row].nf_total.sigma, "V^2 um^2"
            ),
            exponent=estimate(bias.exponent, sigma["exponent"], "1"),
            thermal_share=float(shares[row, 0]),
            flicker_share=float(shares[row, 1]),
        )

    thermal, flicker, total = (
        estimate(value, sigma, "V")
        for value, sigma in zip(
            _rms(amplifier, demand), _errors(amplifier, demand, sigmas), strict=True
        )
    )
    # A first-order low-pass with this noise bandwidth has its corner 2/π as high.
    corner = (demand.high - demand.low) * 2 / math.pi
    factor = float(physics.noise_efficiency_factor(total.value, tail, corner, kelvin))
    transistors = tuple(transistor(number) for number in range(4))
    for channel, sized in zip(channels, transistors[::2], strict=True):
        flags += (*channel.flags, *_excursions(channel, sized, demand, kelvin))
    share = float(2 * shares[:, 0].sum())
    if demand.thermal_share and abs(share - demand.thermal_share) > 0.01:
        flags += (flag("thermal_share_moved", f"it is {share:.2f}, not {demand.thermal_share:g}"),)
    return Design(
        source=source,
        budget=specification(demand),
        temperature_k=kelvin,
        bias_current_a=tail,
        common_mode_v=_common_mode(amplifier, demand.supply, channels[0].polarity == "p"),
        transistors=transistors,
        noise_v=total,
        thermal_noise_v=thermal,
        flicker_noise_v=flicker,
        power_w=tail * demand.supply,
        area_um2=amplifier.area,
        noise_efficiency_factor=estimate(factor, factor * total.relative_sigma, "1"),
        nef_bandwidth_hz=corner,
        flags=tuple(dict.fromkeys(flags)),
    )


def _common_mode(amplifier: SizedAmplifier, supply: float, p_input: bool) -> float:
    """The middle of the inputs' range, between the rails."""
    pair = amplifier.pair
    spare = supply - physics.least_supply(pair, amplifier.load)
    from_rail = max(0.0, physics.TAIL_VOLTAGE + pair.gate_voltage + spare / 2)
    return supply - from_rail if p_input else from_rail


def _rms(amplifier: SizedAmplifier, demand: Demand) -> Array:
    """Thermal, flicker and both, in V."""
    parts = 2 * amplifier.powers(demand.low, demand.high).sum(axis=0)
    return np.sqrt(np.append(parts, parts.sum()))


def _errors(amplifier: SizedAmplifier, demand: Demand, sigmas: list[dict[str, float]]) -> Array:
    """Each measured parameter moved by its error in turn, at the same sizes and current.

    The exponent is not among them: Nf makes up for it, since it is the band's total that is known.
    """
    shifts, unmoved = [], _rms(amplifier, demand)
    for side, own in zip(("pair", "load"), sigmas, strict=True):
        bias = getattr(amplifier, side)
        for name in ("efficiency", "thermal_factor", "nf_v2um2"):
            moved = replace(bias, **{name: getattr(bias, name) + own[name]})
            shifts.append(_rms(replace(amplifier, **{side: moved}), demand) - unmoved)
    return np.asarray(np.linalg.norm(shifts, axis=0))


def _excursions(
    channel: PolarityModel, sized: SizedTransistor, demand: Demand, kelvin: float
) -> Iterator[str]:
    def outside(name: str, unit: str, *values: float) -> str | None:
        least, most = channel.spans.get(name, (0, math.inf))
        if min(values) * _NEAR < least or max(values) > most * _NEAR:
            own = " to ".join(f"{value:.5g}" for value in values)
            measured = f"measured from {least:.4g} to {most:.4g}{unit}"
            return f"{own}{unit} for the {sized.role} transistors, {measured}"
        return None

    if detail := outside("width", " um", sized.width_um):
        yield flag("width_outside_measured", detail)
    if detail := outside("length", " um", sized.length_um):
        yield flag("length_outside_measured", detail)
    if detail := outside("current", " A", sized.drain_current_a):
        yield flag("current_outside_measured", detail)
    if detail := outside("inversion", "", sized.inversion_coefficient):
        yield flag("inversion_outside_measured", detail)
    if detail := outside("band", " Hz", demand.low, demand.high):
        yield flag("band_outside_measured", detail)
    if not same_temperature(kelvin, channel.temperature):
        yield flag(
            "temperature_outside_measured", f"{channel.temperature:g} K against {kelvin:g} K"
        )
