"""A campaign's points parted by the stored conditions, so that no figure mixes them unseen."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from matplotlib.axes import Axes

from fetnoise.data import Analysis, CampaignView, Estimate, NoiseBias
from . import _style as style
from ._groups import Group, Locate, Mark, crowd_note, draw_marks, groups


@dataclass(frozen=True)
class Condition:
    """`group.trend` holds its fits, and `places` are in the analysis's points."""

    group: Group
    places: Sequence[int]
    # The row of the analysis's conditions, if it has any.
    row: int | None = None
    nf: Estimate | None = None
    main: bool = True

    @property
    def bias(self) -> str:
        return bias_text(self.group.trend)


def bias_text(bias: NoiseBias | None) -> str:
    """Empty where the analysis holds no voltage."""
    stated = bias and (bias.noise_drain_voltage_v is not None or bias.noise_body_voltage_v)
    return bias.label.replace("V_", "V").replace("-", "−") if bias and stated else ""


def conditions(campaign: CampaignView) -> list[Condition]:
    """Those with points among the chosen devices, the main ones first."""
    analysis, families = campaign.analysis, groups(campaign)
    family_of = {row: number for number, family in enumerate(families) for row in family.rows}
    stored = [_stored_rows(analysis, family) for family in families]

    @cache
    def nearest(family: int, drain: float | None, body: float | None) -> int | None:
        rows = stored[family]
        return min(rows, key=lambda r: _distance(analysis.conditions[r], drain, body), default=None)

    places: dict[tuple[int, int | None], list[int]] = {}
    for place, point in enumerate(analysis.points):
        if campaign.chosen_devices is None or point.device_row in campaign.chosen_devices:
            family = family_of[point.device_row]
            row = nearest(family, point.drain_voltage_v, point.body_voltage_v)
            if campaign.chosen_condition in (None, row):
                places.setdefault((family, row), []).append(place)
    found = []
    for (number, row), own in sorted(places.items(), key=lambda e: (e[0][0], e[0][1] or 0)):
        group = families[number]
        if row is None:
            nf = group.process.nf_v2um2 if group.process else None
            found.append(Condition(group, own, None, nf))
        else:
            each = analysis.conditions[row]
            found.append(Condition(replace(group, trend=each), own, row, each.nf_v2um2, each.main))
    return sorted(found, key=lambda each: not each.main)


def _stored_rows(analysis: Analysis, family: Group) -> list[int]:
    kind = family.trend and (family.trend.polarity, family.trend.temperature_k)
    rows = enumerate(analysis.conditions)
    return [row for row, each in rows if (each.polarity, each.temperature_k) == kind]


def _distance(bias: NoiseBias, drain: float | None, body: float | None) -> tuple[bool, float]:
    low, high = bias.noise_drain_from_v, bias.noise_drain_to_v
    volts = abs((body or 0) - (bias.noise_body_voltage_v or 0))
    if drain is None or low is None or high is None:
        return (drain is None) != (low is None), volts
    # Files give a p-channel device's drain voltage with either sign.
    return False, volts + max(abs(low) - abs(drain), abs(drain) - abs(high), 0)


def told_apart(found: Sequence[Condition]) -> tuple[list[Condition], list[str]]:
    """As many as a legend holds, each with a look and a label of its own, and notes on them."""
    if len({each.group.label for each in found}) == len(found):
        biases = {each.bias for each in found}
        named = [f"{each.group.label}: {each.bias}" for each in found if each.bias]
        return list(found), named if len(biases) > 1 else [bias for bias in biases if bias]
    shown = []
    for look, each in enumerate(found[: len(style.COLOURS)]):
        group = replace(
            each.group,
            label=f"{each.group.label.removesuffix('-channel')}, {each.bias or 'VDS unknown'}",
            colour=style.COLOURS[look],
            marker=style.MARKERS[look % len(style.MARKERS)],
            dashes=style.DASHES[look % len(style.DASHES)],
            named_in_full=True,
        )
        shown.append(replace(each, group=group))
    return shown, [f"{len(shown)} of {len(found)} conditions"] if len(shown) < len(found) else []


def has_marks(campaign: CampaignView, locate: Locate) -> bool:
    points, devices = campaign.analysis.points, campaign.analysis.devices
    own = (points[place] for each in conditions(campaign) for place in each.places)
    return any(locate(point, devices[point.device_row]) for point in own)


def draw_points(
    axes: Axes, campaign: CampaignView, locate: Locate
) -> tuple[list[Condition], list[str]]:
    """Returns the drawn conditions, each with its drawn points, and the legend's notes."""
    points, devices = campaign.analysis.points, campaign.analysis.devices
    marks: dict[int, Mark] = {}
    found = []
    for each in conditions(campaign):
        own = {at: locate(points[at], devices[points[at].device_row]) for at in each.places}
        if kept := {at: mark for at, mark in own.items() if mark}:
            marks |= kept
            found.append(replace(each, places=list(kept)))
    shown, notes = told_apart(found)
    count = sum(len(each.places) for each in shown)
    for each in shown:
        for wanted in (True, False):
            alike = [marks[at] for at in each.places if campaign.trusted[at] == wanted]
            draw_marks(axes, alike, each.group, count, wanted)
    if campaign.chosen_devices is not None and marks:
        notes = [points[next(iter(marks))].device, *notes]
    return shown, notes + crowd_note(count, "points")


def fullest_device(campaign: CampaignView, usable: Sequence[bool]) -> Condition | None:
    """The device with the most usable points at one condition, the main one if that has any.

    `usable` runs over the analysis's points. One point makes no curve, so it gives None.
    """
    points, candidates = campaign.analysis.points, []
    for each in conditions(campaign):
        places = [at for at in each.places if usable[at]]
        for row, count in Counter(points[at].device_row for at in places).most_common(1):
            if count > 1:
                own = [at for at in places if points[at].device_row == row]
                candidates.append(replace(each, places=own))
    return max(candidates, key=lambda each: (each.main, len(each.places)), default=None)


def device_heading(campaign: CampaignView, condition: Condition) -> list[str]:
    """The lines that say which device and condition `fullest_device` found."""
    point = campaign.analysis.points[condition.places[0]]
    device = campaign.analysis.devices[point.device_row]
    die = "" if device.die_x is None else f"({device.die_x}, {device.die_y})"
    parts = [" ".join(filter(None, (device.device, device.lot, device.wafer, die)))]
    if device.polarity:
        parts.append(f"{device.polarity}-channel")
    if device.width_um and device.length_um:
        parts.append(f"W/L = {device.width_um:g}/{device.length_um:g} µm")
    kelvin = f"{device.temperature_k:.0f} K" if device.temperature_k else ""
    return [", ".join(parts), ", ".join(filter(None, (condition.bias, kelvin)))]
