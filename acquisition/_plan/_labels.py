"""Words that tell a plan's steps apart. What is the same for all of them is left out."""

from ._places import PlacedDevice
from ._points import CurrentBias, DirectBias, WantedBias
from ._schema import Plan


def device_label(plan: Plan, device: PlacedDevice) -> str:
    label = device.name
    if plan.dies.count > 1:
        label += f" on die ({device.die_x}, {device.die_y})"
    if len(plan.temperatures_k or ()) > 1:
        label += f" at {device.temperature_k:g} K"
    return label


def bias_label(plan: Plan, wanted: WantedBias) -> str:
    if isinstance(wanted, CurrentBias):
        parts = [f"{wanted.current_a * 1e6:g} uA"]
    else:
        parts = [f"gate {wanted.gate_v:g} V"]
    if isinstance(wanted, DirectBias):
        parts.append(f"load {wanted.load_v:g} V")
    elif len(plan.bias.drain_voltage_v) > 1:
        parts.append(f"drain {wanted.drain_v:g} V")
    if len(plan.bias.body_voltage_v) > 1:
        parts.append(f"body {wanted.body_v:g} V")
    return ", ".join(parts)
