"""The traps that were followed: their times over gate voltage, and over temperature."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.constants import elementary_charge
from scipy.constants import k as boltzmann

from fetnoise.data import Array, CampaignView, Estimate, FollowedTrap, number_text
from . import _style as style
from ._conditions import conditions

_MOST_TRAPS = len(style.MARKERS)
_GATE = "Gate voltage"


def at_one_bias(campaign: CampaignView) -> list[FollowedTrap]:
    """The traps of the chosen device, drain voltage and body voltage with the most sightings."""
    found = _parted(_chosen(campaign), lambda t: (t.device_row, t.temperature_k, *_voltages(t)))
    return max(found, key=lambda traps: sum(len(each.sightings) for each in traps), default=[])


def over_temperature(campaign: CampaignView) -> list[FollowedTrap]:
    """The rows of the chosen trap that has an activation energy from the most temperatures."""
    chosen = set(_chosen(campaign))
    rows = [t for t in campaign.analysis.traps if t.capture_energy_ev or t.emission_energy_ev]
    found = _parted(rows, lambda t: (t.device, t.number, t.capture_energy_ev, t.emission_energy_ev))
    return max((each for each in found if chosen.intersection(each)), key=len, default=[])


def _chosen(campaign: CampaignView) -> list[FollowedTrap]:
    if not (traps := campaign.analysis.traps):
        return []
    points = campaign.analysis.points
    rows = {points[place].point_row for each in conditions(campaign) for place in each.places}
    return [trap for trap in traps if any(seen.point_row in rows for seen in trap.sightings)]


def _parted(
    traps: Sequence[FollowedTrap], key: Callable[[FollowedTrap], Hashable]
) -> list[list[FollowedTrap]]:
    parts: dict[Hashable, list[FollowedTrap]] = {}
    for trap in traps:
        parts.setdefault(key(trap), []).append(trap)
    return list(parts.values())


def _voltages(trap: FollowedTrap) -> tuple[float | None, float | None]:
    return trap.drain_voltage_v, trap.body_voltage_v or None


def _heading(campaign: CampaignView, trap: FollowedTrap, last: str) -> list[str]:
    device = campaign.analysis.devices[trap.device_row]
    die = "" if device.die_x is None else f"({device.die_x}, {device.die_y})"
    named = zip(("VDS", "VBS"), _voltages(trap), strict=True)
    bias = [f"{name} = {volts:.3g} V" for name, volts in named if volts is not None]
    return [
        " ".join(filter(None, (device.device, device.lot, device.wafer, die))),
        ", ".join(filter(None, (*bias, last))).replace("-", "−"),
    ]


def _shown(campaign: CampaignView) -> tuple[list[FollowedTrap], list[str]]:
    """As many traps as can be told apart, and the heading."""
    traps = at_one_bias(campaign)
    shown = sorted(traps, key=lambda trap: -len(trap.sightings))[:_MOST_TRAPS]
    kelvin = traps[0].temperature_k
    notes = _heading(campaign, traps[0], f"{kelvin:.0f} K" if kelvin else "")
    if len(shown) < len(traps):
        notes.append(f"{len(shown)} of {len(traps)} traps")
    return sorted(shown, key=lambda trap: trap.number), notes


def _draw_marks(
    axes: Axes, x: Array, values: Sequence[Estimate], look: int, filled: bool, label: str
) -> None:
    y, spread = np.array([(each.value, np.exp(each.relative_sigma)) for each in values]).T
    colour = style.COLOURS[look]
    face = colour if filled else "white"
    axes.vlines(x, y / spread, y * spread, color=colour, lw=0.7)
    axes.plot(x, y, style.MARKERS[look], color=colour, mfc=face, ms=3.5, mew=0.7, label=label)


def _fitted_ratio(trap: FollowedTrap, gate: Array) -> Array | None:
    level, slope, centre = trap.log_ratio, trap.log_ratio_slope_per_v, trap.centre_gate_voltage_v
    if level is None or slope is None or centre is None:
        return None
    return np.exp(level.value + slope.value * (gate - centre))


def plot_trap_times(axes: Axes, campaign: CampaignView) -> Axes:
    traps, notes = _shown(campaign)
    for look, trap in enumerate(traps):
        seen = sorted(trap.sightings, key=lambda each: each.gate_voltage_v)
        gate, name = np.array([each.gate_voltage_v for each in seen]), f"trap {trap.number}"
        _draw_marks(axes, gate, [each.capture_s for each in seen], look, True, f"{name}, capture")
        _draw_marks(
            axes, gate, [each.emission_s for each in seen], look, False, f"{name}, emission"
        )
        used = np.array([each.used for each in seen])
        if (ratio := _fitted_ratio(trap, gate)) is not None:
            capture = ratio * [each.emission_s.value for each in seen]
            colour = style.COLOURS[look]
            axes.plot(gate[used], capture[used], color=colour, lw=0.9, zorder=1, gid=name)
    if any(trap.log_ratio_slope_per_v for trap in traps):
        notes.append("Lines: emission time × fitted ratio")
    style.linear_axis(axes, "x", _GATE, "V")
    style.log_axis(axes, "y", "Mean time (s)")
    return style.finish(axes, notes=notes, most_columns=2)


def plot_trap_ratio(axes: Axes, campaign: CampaignView) -> Axes:
    traps, notes = _shown(campaign)
    axes.axhline(1, color=style.GREY, lw=0.6, ls=":")
    for look, trap in enumerate(traps):
        name, depth = f"trap {trap.number}", trap.corrected_relative_depth or trap.relative_depth
        kind = "corrected depth" if trap.corrected_relative_depth else "depth"
        found = f"{kind} {number_text(depth.value, depth.sigma)}" if depth else "no depth"
        label = f"{name}{' (flagged)' if trap.flags else ''}: {found}"
        for used in (True, False):
            if seen := [each for each in trap.sightings if each.used == used]:
                gate = np.array([each.gate_voltage_v for each in seen])
                ratios = [_ratio(each.capture_s, each.emission_s) for each in seen]
                _draw_marks(
                    axes, gate, ratios, look, used, label if used else f"{name}, not fitted"
                )
                ends = np.array([gate.min(), gate.max()])
                if used and (line := _fitted_ratio(trap, ends)) is not None:
                    axes.plot(ends, line, color=style.COLOURS[look], lw=0.9, zorder=1, gid=name)
    style.linear_axis(axes, "x", _GATE, "V")
    style.log_axis(axes, "y", "Capture time / emission time")
    return style.finish(axes, notes=notes)


def _ratio(capture: Estimate, emission: Estimate) -> Estimate:
    ratio = capture.value / emission.value
    return Estimate(ratio, ratio * float(np.hypot(capture.relative_sigma, emission.relative_sigma)))


def plot_arrhenius(axes: Axes, campaign: CampaignView) -> Axes:
    rows = over_temperature(campaign)
    trap = rows[0]
    kinds = (
        ("capture", trap.capture_energy_ev, trap.capture_prefactor_power),
        ("emission", trap.emission_energy_ev, trap.emission_prefactor_power),
    )
    for look, (name, energy, power) in enumerate(kinds):
        timed = [row for row in rows if row.temperature_k and getattr(row, f"{name}_s")]
        if not timed:
            continue
        kelvin = np.array([row.temperature_k for row in timed])
        times = [getattr(row, f"{name}_s") for row in timed]
        found = f"{number_text(energy.value, energy.sigma)} eV" if energy else "no energy"
        _draw_marks(axes, 1000 / kelvin, times, look, look == 0, f"{name}: {found}")
        if energy:
            span, law = _arrhenius_curve(kelvin, times, energy.value, power or 0)
            colour, dashes = style.COLOURS[look], style.DASHES[look]
            axes.plot(1000 / span, law, color=colour, ls=dashes, lw=0.9, zorder=1, gid=name)
    gate = trap.times_gate_voltage_v
    device, bias = _heading(campaign, trap, "" if gate is None else f"VGS = {gate:.3g} V")
    style.linear_axis(axes, "x", "1000 / temperature (1/K)")
    style.log_axis(axes, "y", "Mean time (s)")
    return style.finish(axes, notes=[f"{device}, trap {trap.number}", bias])


def _arrhenius_curve(
    kelvin: Array, times: Sequence[Estimate], energy_ev: float, power: float
) -> tuple[Array, Array]:
    """The law of the stored energy, laid through the weighted mean of the times."""

    def shape(temperature: Array) -> Array:
        barrier = energy_ev * elementary_charge / boltzmann
        return barrier / temperature - power * np.log(temperature)

    offsets = np.log([each.value for each in times]) - shape(kelvin)
    offset = np.average(offsets, weights=[each.relative_sigma**-2 for each in times])
    span = np.linspace(kelvin.min(), kelvin.max(), 50)
    return span, np.exp(offset + shape(span))
