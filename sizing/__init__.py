"""From a noise budget to a differential amplifier.

`preset_model` or `measured_model` describes each polarity. `Search.meet` sizes the transistors or
names the nearest budget, `describe` adds errors and flags, and `amplifier_netlist` writes SPICE.
`build` makes the transistors from a model library, and `checked` runs ngspice on them.
"""

from ._check import checked
from ._library import build, choose_transistors
from ._measured import measured_model
from ._netlist import Models, amplifier_netlist, included_models
from ._points import Measurements
from ._process import ROOM_KELVIN, PolarityModel, preset_model
from ._result import describe
from ._search import Search

__all__: list[str] = []
