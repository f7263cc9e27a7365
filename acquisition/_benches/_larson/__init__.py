"""Larson's bench: `_demands` vets a plan, `_bias` holds a bias, and `_bench` measures at it.

`_drain` regulates the drain, `_settling` waits for the outputs, and `_amplifier` for the amplifier.
`_band` says which frequencies the bench can show, and `_trace` describes a kept trace.
"""

from ..._measure._trace import kept_samples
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
