"""Drivers by the names that a plan gives them."""

from importlib.metadata import EntryPoint, entry_points
from typing import Any

_ENTRY_POINT_GROUP = "fetnoise.drivers"

_OURS = {
    "functions": "instruments._functions._driver:Functions",
    "keithley2400": "instruments._keithley._2400:Keithley2400",
    "keithley2450": "instruments._keithley._2450:Keithley2450",
    "keithley2600": "instruments._keithley._2600:Keithley2600",
    "keysight_b2900": "instruments._keysight_b2900:KeysightB2900",
    "manual_amplifier": "instruments._manual:ManualAmplifier",
    "manual_preamplifier": "instruments._manual:ManualPreamplifier",
    "nidaqmx": "instruments._nidaq._driver:NiDaq",
    "sr560": "instruments._srs._sr560:SR560",
    "sr570": "instruments._srs._sr570:SR570",
    "sr785": "instruments._srs._sr785:SR785",
}


def drivers() -> dict[str, Any]:
    """Each name with something to `load()` its class from. Ours cannot be replaced."""
    ours = {name: EntryPoint(name, f"fetnoise.{place}", "") for name, place in _OURS.items()}
    return {point.name: point for point in entry_points(group=_ENTRY_POINT_GROUP)} | ours
