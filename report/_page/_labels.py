"""What the page calls a device, a point and a group of them."""

from fetnoise.data import (
    Analysis,
    DeviceResult,
    DieSummary,
    PointResult,
    ProcessResult,
    TrendResult,
    number_text,
    temperature_levels,
)


def device_label(analysis: Analysis, device: DeviceResult) -> str:
    several = len(set(temperature_levels(p.temperature_k for p in analysis.process).values())) > 1
    kelvin = f"({number_text(device.temperature_k)} K)" if several and device.temperature_k else ""
    die = "" if device.die_x is None else f"({device.die_x}, {device.die_y})"
    return " ".join(filter(None, (device.device, device.lot, device.wafer, die, kelvin)))


def point_label(analysis: Analysis, point: PointResult) -> str:
    current = (
        f" at {point.drain_current_a:.3g} A"
        if point.drain_current_a
        else f", row {point.point_row}"
    )
    return device_label(analysis, analysis.devices[point.device_row]) + current


def group_label(group: ProcessResult | TrendResult) -> str:
    kelvin = f" at {number_text(group.temperature_k)} K" if group.temperature_k else ""
    return f"{group.polarity}-channel{kelvin}"


def die_label(summary: DieSummary) -> str:
    wafer = summary.wafer if summary.wafers == 1 else f"on all {summary.wafers} wafers"
    return " ".join(filter(None, (summary.device, summary.lot, wafer)))
