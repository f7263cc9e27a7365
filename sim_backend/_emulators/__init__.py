"""Instruments emulated at the wire, on loopback, all connected to one simulated bench."""

from importlib import import_module

from fetnoise.instruments import DriverOptions
from ._prober import EmulatedProber, ProberEmulator
from ._wiring import Emulator, Wiring

# By driver name; each is imported only when it is needed.
EMULATORS = {
    "functions": ("._functions", "FunctionsEmulator"),
    "keithley2400": ("._keithley2400", "Keithley2400Emulator"),
    "keithley2450": ("._keithley2450", "Keithley2450Emulator"),
    "keithley2600": ("._keithley2600", "Keithley2600Emulator"),
    "keysight_b2900": ("._keysight_b2900", "KeysightB2900Emulator"),
    "manual_preamplifier": ("._manual", "ManualPreamplifierEmulator"),
    "nidaqmx": ("._nidaq", "NiDaqEmulator"),
    "sr560": ("._srs_preamps", "SR560Emulator"),
    "sr570": ("._srs_preamps", "SR570Emulator"),
    "sr785": ("._srs785", "SR785Emulator"),
}


def start_emulator(driver: str, options: DriverOptions, wiring: Wiring) -> Emulator:
    module, name = EMULATORS[driver]
    return getattr(import_module(module, __name__), name)(options, wiring)
