"""What the page calls a device, a point and a group of them."""

from fetnoise.data import (
    Analysis,
    DeviceResult,
    DieSummary,
    LotResult,
    NoiseBias,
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
    label = device_label(analysis, analysis.devices[point.device_row]) + current
    # One current at two conditions would otherwise have one name.
    if len(analysis.conditions) > len(analysis.process) and (volts := voltages(point)):
        label += f" ({volts})"
    return label


def voltages(point: PointResult) -> str:
    named = {"GS": point.gate_voltage_v, "DS": point.drain_voltage_v}
    named["BS"] = point.body_voltage_v or None
    return ", ".join(f"V_{name} = {at:.3g} V" for name, at in named.items() if at is not None)


def group_label(group: ProcessResult | TrendResult | LotResult) -> str:
    kelvin = f" at {number_text(group.temperature_k)} K" if group.temperature_k else ""
    return (f"{group.polarity}-channel" if group.polarity else "no polarity") + kelvin


def condition_label(bias: NoiseBias) -> str:
    """Empty where the analysis holds no voltage."""
    stated = bias.noise_drain_voltage_v is not None or bias.noise_body_voltage_v
    return bias.label if stated else ""


def pooled_label(group: ProcessResult | TrendResult | LotResult) -> str:
    return ", ".join(filter(None, (group_label(group), condition_label(group))))


def die_label(summary: DieSummary) -> str:
    wafer = summary.wafer if summary.wafers == 1 else f"on all {summary.wafers} wafers"
    return " ".join(filter(None, (summary.device, summary.lot, wafer)))
