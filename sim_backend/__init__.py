"""A simulated transistor, and a simulated bench that fills the same roles as real instruments."""

from ._emulators import EMULATORS, EmulatedProber, ProberEmulator, Wiring, start_emulator
from ._options import Effects, OxideTrap, SimulatorOptions, Trap
from ._simulator import Simulator
from ._synthetic import synthetic_spectrum, synthetic_sweep, synthetic_trace
from ._transistor import Transistor
from ._truth import Truth

__all__ = [
    "OxideTrap",
    "Simulator",
    "SimulatorOptions",
    "Transistor",
    "Trap",
    "synthetic_spectrum",
    "synthetic_sweep",
    "synthetic_trace",
]
