"""A lot's spectra beside their mean, and the lots' spread against their area."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from fetnoise.data import CampaignView, DeviceResult, LotResult, number_text
from . import _style as style
from ._bias_spectra import draw_guide
from ._conditions import Condition, bias_text, conditions, told_apart
from ._groups import draw_marks

_MOST_SPECTRA = 60
# That of `PointResult.scaled_spectrum`.
_BANDS_PER_DECADE = 5


def _is_of(device: DeviceResult, lot: LotResult) -> bool:
    own = (device.width_um, device.length_um, device.oxide_thickness_nm)
    wanted = (lot.width_um, lot.length_um, lot.oxide_thickness_nm)
    return all(math.isclose(a or 0, b or 0) for a, b in zip(own, wanted, strict=True))


def largest_lot(campaign: CampaignView) -> LotResult | None:
    """Of the chosen lots: at a main condition, with the most dies, and then the smallest."""
    analysis, rows = campaign.analysis, campaign.chosen_devices
    lots = [
        lot
        for lot in analysis.lots
        if lot.mean_spectrum is not None and campaign.chosen_condition in (None, lot.condition_row)
        if rows is None
        or any(
            _is_of(device, lot) and device.polarity == lot.polarity
            for device in (analysis.devices[row] for row in rows)
        )
    ]
    main = {row for row, each in enumerate(analysis.conditions) if each.main}
    return max(lots, key=lambda e: (e.condition_row in main, e.dies, -e.area_um2), default=None)


def _members(campaign: CampaignView, lot: LotResult) -> list[int]:
    """The places of the points whose spectra the lot's statistics hold."""
    points, devices = campaign.analysis.points, campaign.analysis.devices
    whole = replace(campaign, chosen_devices=None, chosen_condition=None)
    return [
        at
        for each in conditions(whole)
        if each.row == lot.condition_row
        for at in each.places
        if campaign.trusted[at] and points[at].scaled_spectrum is not None
        if _is_of(devices[points[at].device_row], lot)
    ]


def plot_lot_spectra(axes: Axes, campaign: CampaignView) -> Axes:
    lot = largest_lot(campaign)
    assert lot and lot.frequency_hz is not None and lot.mean_spectrum is not None
    members = _members(campaign, lot)
    # An even stride could keep in step with the biases of each die, or with the wafer's rows.
    sample = np.random.default_rng(0).permutation(members)[:_MOST_SPECTRA].tolist()
    for point in (campaign.analysis.points[at] for at in sample):
        if (level := point.scaled_spectrum) is not None and point.scaled_from_hz:
            frequency = point.scaled_from_hz * 10 ** (np.arange(len(level)) / _BANDS_PER_DECADE)
            axes.plot(frequency, _positive(level), color="0.72", lw=0.4, label="one spectrum")
    frequency, mean = lot.frequency_hz, _positive(lot.mean_spectrum)
    axes.plot(frequency, mean, color=style.VERMILION, lw=1.5, label="mean", zorder=4)
    if (error := lot.mean_spectrum_error) is not None:
        low = np.maximum(mean - error, mean / 10)
        axes.fill_between(
            frequency, low, mean + error, color=style.VERMILION, alpha=0.3, lw=0, zorder=3
        )
    for label, level, dashes in (
        ("median", lot.median_spectrum, "-."),
        ("10 % and 90 %", lot.p10_spectrum, ":"),
        ("10 % and 90 %", lot.p90_spectrum, ":"),
    ):
        if level is not None:
            axes.plot(frequency, _positive(level), dashes, color=style.BLUE, lw=1.1, label=label)
    draw_guide(axes)
    style.log_axis(axes, "x", "Frequency (Hz)")
    style.log_axis(axes, "y", "$WL\\,S_{Vg}$ (V²·µm²/Hz)")
    kind = f", {lot.polarity}-channel" if lot.polarity else ""
    kelvin = f"{lot.temperature_k:.0f} K" if lot.temperature_k else ""
    notes = [
        f"{lot.dies:,} dies{kind}, W/L = {lot.width_um:g}/{lot.length_um:g} µm",
        ", ".join(filter(None, (bias_text(lot), kelvin))),
    ]
    if len(sample) < len(members):
        notes.append(f"a random {len(sample)} of {len(members):,} spectra")
    return style.finish(axes, notes=notes)


def _positive(level: np.ndarray) -> np.ndarray:
    return np.where(level > 0, level, np.nan)


def _with_spread(campaign: CampaignView, condition: Condition) -> list[LotResult]:
    own = (lot for lot in campaign.analysis.lots if lot.condition_row == condition.row)
    return [lot for lot in own if lot.relative_spread and lot.relative_spread.value > 0]


def with_several_areas(campaign: CampaignView) -> list[Condition]:
    if len(campaign.analysis.lots) < 2:
        return []
    return [
        each
        for each in conditions(campaign)
        if each.row is not None and len({lot.area_um2 for lot in _with_spread(campaign, each)}) > 1
    ]


def plot_spread_against_area(axes: Axes, campaign: CampaignView) -> Axes:
    shown, notes = told_apart(with_several_areas(campaign))
    for each in shown:
        lots = _with_spread(campaign, each)
        marks = [(e.area_um2, s.value, s.sigma) for e in lots if (s := e.relative_spread)]
        draw_marks(axes, marks, each.group, len(marks))
        area, spread, _ = np.array(marks).T
        # The guide passes through the marks' geometric centre.
        ends = np.array([area.min() / 1.3, area.max() * 1.3])
        guide = np.exp(np.log(spread * np.sqrt(area)).mean()) / np.sqrt(ends)
        axes.plot(ends, guide, "k--", lw=0.8, label="∝ 1/√area")
        assert each.row is not None
        if power := campaign.analysis.conditions[each.row].spread_area_exponent:
            whose = f"{each.group.label}: " if len(shown) > 1 else ""
            notes.append(f"{whose}exponent {number_text(power.value, power.sigma)}")
        if len({lot.oxide_thickness_nm for lot in lots}) > 1:
            notes.append(f"{each.group.label}: several oxides")
    style.log_axis(axes, "x", "Gate area $WL$ (µm²)")
    style.log_axis(axes, "y", "σ/mean of total Nf (dimensionless)")
    return style.finish(axes, notes=notes)
