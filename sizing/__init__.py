"""An amplifier: a `_process`, preset or `_measured`, goes through `_search` to a `_result`."""

from ._measured import measured_model
from ._netlist import amplifier_netlist, included_models, own_models
from ._process import ROOM_KELVIN, PolarityModel, preset_model
from ._result import describe
from ._search import Search

__all__: list[str] = []
