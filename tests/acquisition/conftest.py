import pytest

from fetnoise._bench._open import check_instruments
from fetnoise.acquisition import device_hookup, parse_plan, rig_for
from fetnoise.instruments import Bench


@pytest.fixture
def make_rig(plan_text):
    """A rig on the simulator with the plan's first device connected, and that device's model."""

    def make(**changes):
        plan = parse_plan(plan_text(**changes), "plan")
        entry = check_instruments(plan, "plan")["sim"]
        simulator = entry.driver(entry.options)
        rig = rig_for(plan, Bench(**simulator.roles()))
        hookup = device_hookup("noise", plan.devices[0])
        rig.connect(hookup)
        return rig, simulator.transistor(hookup)

    return make
