"""The one place where a plan's `bench.kind` chooses anything."""

from fetnoise.instruments import Bench
from .._plan._schema import Plan
from .._rig._rig import Rig
from . import _larson, _preamplifier
from ._method import Method

_METHODS: dict[str, Method] = {"larson": _larson, "preamplifier": _preamplifier}


def method_of(plan: Plan) -> Method:
    method = _METHODS.get(plan.bench.kind)
    if not isinstance(method, Method):
        raise NotImplementedError(f"the bench {plan.bench.kind!r} does not answer all of `Method`")
    return method


def rig_for(plan: Plan, bench: Bench) -> Rig:
    return Rig(plan, bench, method_of(plan).smu_filter_ohm)
