"""What a hook, or the operator, is told about a device."""

from typing import Literal

from fetnoise.instruments import Hookup
from ._schema import DevicePlan


def device_hookup(kind: Literal["sweep", "noise"], device: DevicePlan) -> Hookup:
    place = device.model_dump(include={"temperature_k", "lot", "wafer", "die_x", "die_y"})
    return Hookup(kind, device.name, device.polarity, device.width_um, device.length_um, **place)
