"""The names of the results' tables. The command line reads them, so this imports nothing heavy."""

from typing import Literal

TableName = Literal[
    "points",
    "devices",
    "process",
    "dies",
    "checks",
    "trends",
    "sweeps",
    "conditions",
    "device_conditions",
    "lots",
    "traps",
    "point_traps",
    "spectra",
]
