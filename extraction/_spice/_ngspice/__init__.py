"""`Ngspice` runs a netlist."""

from ._run import Ngspice, NgspiceError
