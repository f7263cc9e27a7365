"""The current preamplifier's bench. `_demands` vets a plan and `_calibration` measures each range.

`_needed` says which ranges those are, and their gain comes from `_stimulus` or `_thermal`.
`_bias` holds a bias, through `_search` or `_regulate`, which start from `_swept` and use `_moves`.
`_bench` records at it, through `_slopes`, `_gate_steps`, `_ranges`, `_listening` and `_readout`.
`_band` derives settings from a band, `_obstacles` says why a plan could give no result, and
`_durations` says how long it will all take. `_trace` describes a kept trace.
"""

from ._band import follow_band
from ._bench import conditions, measure_resistor, record
from ._bias import give_up, hold
from ._calibration import calibrate, lacking
from ._demands import (
    SIMULATED_FRONT_END,
    check_ohm,
    check_plan,
    demands,
    require_reach,
    required_roles,
    smu_filter_ohm,
)
from ._durations import durations
from ._obstacles import obstacles
from ._ranges import connect
from ._trace import kept_samples
from ._watch import quick_floors, watch
