"""From a plan to measurements: enter at `parse_plan`, then `plan_steps` and `take_step`.

Each stage imports only those before it: `_plan`, `_rig`, `_measure`, `_benches`, and last
`_envelope`, `_fruitless`, `_steps` and `_live`, which reach a bench only through its `Method`.
"""

from ._benches._kinds import method_of, rig_for
from ._envelope import extremes, parse_plan
from ._fruitless import refuse_fruitless
from ._live import connect_input, floor_step, plan_to_watch, start_watch
from ._measure._bias import UnreachableError
from ._measure._short import RecentAverage, Watch
from ._measure._sweep import measure_sweep
from ._plan._changes import changed_keys
from ._plan._file import plan_tables, unvetted_plan, validated
from ._plan._hookup import device_hookup
from ._plan._places import PlacedDevice, placed_devices, stored_device
from ._plan._points import CurrentBias, DirectBias, WantedBias, target_fields
from ._plan._schema import BiasPlan, Plan, TracePlan
from ._plan._sweeps import wanted_sweeps
from ._plan._trace import check_trace
from ._rig._filter import Nodes
from ._rig._retry import retried
from ._rig._rig import Rig
from ._rig._safety import handling_signals, safe_on_error, safe_outputs
from ._steps import (
    Step,
    plan_steps,
    plan_to_check,
    refuse_other_conditions,
    required_roles,
    take_step,
)

__all__: list[str] = []
