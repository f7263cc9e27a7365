"""Each output keeps to its own limit and to the ramp's speed, and is off for a new hookup."""

import numpy as np
import pytest

from fetnoise import BenchError
from fetnoise.instruments import Hookup

# The quick plan's limits, by the output that each guards.
LIMIT_V = {"gate": 5, "gate_smu": 5, "load": 10, "drain_smu": 10}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("role", "limit"), LIMIT_V.items())
def test_an_output_reaches_its_own_limit_and_does_not_pass_it(make_rig, role, limit, sign):
    rig, _ = make_rig()
    getattr(rig, role).move_to(sign * limit)
    level = getattr(rig.bench, role).level()
    with pytest.raises(BenchError, match=f"limit is {limit} V"):
        getattr(rig, role).move_to(sign * (limit + 0.01))
    assert getattr(rig.bench, role).level() == level


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("role", ["gate", "load"])
def test_a_tone_whose_peak_would_pass_the_limit_is_not_played(make_rig, role, sign):
    rig, _ = make_rig()
    played = []
    rig.bench.stimulus.play = played.append
    getattr(rig, role).move_to(sign * (LIMIT_V[role] - 0.05))
    cycle = 0.1 * np.sin(2 * np.pi * np.arange(32) / 32)
    with pytest.raises(BenchError, match="limit is"), rig.stimulating(role, cycle):
        pass
    assert played == []


def test_a_ramp_is_no_faster_than_the_plan_allows_up_or_down(make_rig):
    rig, _ = make_rig(limits={"ramp_v_per_s": 0.5, "ramp_step_v": 0.1})
    output, clock = rig.bench.gate_smu, rig.bench.clock
    set_level, history = output.set_level, []
    output.set_level = lambda volts: history.append((clock.now(), volts)) or set_level(volts)
    rig.gate_smu.move_to(2.0)
    rig.make_safe()
    seconds, volts = np.array(history).T
    assert (volts.max(), volts[-1]) == (2, 0)
    # Each step is followed by its wait.
    steps, waits = abs(np.diff(volts))[:-1], np.diff(seconds)[1:]
    assert steps.max() < 0.1001
    assert np.all(steps <= 0.5001 * waits)


def test_every_output_is_off_while_the_connections_change(make_rig):
    rig, _ = make_rig()
    outputs, seen = [getattr(rig.bench, role) for role in LIMIT_V], []
    for role in LIMIT_V:
        getattr(rig, role).move_to(0.5)
    rig.bench.fixture.connect = lambda _: seen.extend((o.level(), o.enabled()) for o in outputs)
    rig.connect(Hookup("open"))
    assert seen == [(0, False)] * len(outputs)
