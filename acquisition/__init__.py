"""Bias, impedance, spectra, calibration and the run of a plan."""

from ._live._average import RecentAverage
from ._live._watch import Watch, connect_input, plan_to_watch, quick_floors, start_watch
from ._plan._envelope import demands
from ._plan._file import parse_plan, validated
from ._plan._schema import CheckPlan, Plan
from ._rig._rig import Rig, device_hookup
from ._rig._safety import TRIES, safe_outputs, take_step
from ._steps import Step, plan_steps, refuse_other_conditions, required_roles

__all__: list[str] = []
