"""Larson's bench: `_demands` vets a plan, `_bias` holds a bias, and `_bench` measures at it.

`_amplifier` waits for the amplifier to settle. `_band` says which frequencies it can show.
"""

from ._band import follow_band, obstacles
from ._bench import (
    calibrate,
    conditions,
    connect,
    durations,
    lacking,
    measure_resistor,
    quick_floors,
    record,
    watch,
)
from ._bias import give_up, hold
from ._demands import (
    SIMULATED_FRONT_END,
    check_ohm,
    check_plan,
    demands,
    require_reach,
    required_roles,
    smu_filter_ohm,
)
