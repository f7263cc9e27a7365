import signal
from itertools import pairwise

import pytest

from fetnoise import BenchError
from fetnoise.acquisition import safe_outputs


def record(output):
    levels, set_level = [output.level()], output.set_level
    output.set_level = lambda volts: levels.append(volts) or set_level(volts)
    return levels


def largest_step(levels):
    return max(abs(b - a) for a, b in pairwise(levels))


def is_safe(output):
    return output.level() == 0 and not output.enabled()


@pytest.mark.parametrize("volts", [5.01, -5.01, float("nan")])
def test_no_caller_can_pass_a_limit(make_rig, volts):
    rig, _ = make_rig()
    with pytest.raises(BenchError, match="limit is 5 V"):
        rig.gate.move_to(volts)
    assert is_safe(rig.bench.gate)


def test_an_output_that_is_found_live_is_ramped_from_where_it_is(make_rig, caplog):
    rig, _ = make_rig()
    rig.bench.drain_smu.set_level(-12.0)
    rig.bench.drain_smu.set_enabled(True)
    levels = record(rig.bench.drain_smu)
    with safe_outputs(rig):
        assert is_safe(rig.bench.drain_smu)
    assert largest_step(levels) <= 0.25
    assert "drain SMU at -12 V" in caplog.text


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ramps_down_and_a_second_one_does_not_cut_that_short(make_rig, number):
    rig, _ = make_rig()
    before, levels = signal.getsignal(number), record(rig.bench.gate)
    with pytest.raises(KeyboardInterrupt), safe_outputs(rig):
        rig.gate.move_to(3.0)
        rig.bench.clock.sleep = lambda seconds: signal.raise_signal(number)
        signal.raise_signal(number)
    assert is_safe(rig.bench.gate)
    assert largest_step(levels) <= 0.251
    assert signal.getsignal(number) is before


def test_one_dead_instrument_does_not_stop_the_others_shutdown(make_rig):
    rig, _ = make_rig()

    def dead(*_):
        raise BenchError("no answer")

    with (
        pytest.raises(BenchError, match=r"MAY STILL BE LIVE.*load output") as error,
        safe_outputs(rig),
    ):
        rig.gate.move_to(1.0)
        rig.load.move_to(6.0)
        rig.bench.load.set_level = dead
        raise ValueError("the first trouble")
    assert is_safe(rig.bench.gate)
    assert not rig.bench.load.enabled()
    assert "the first trouble" in error.value.__notes__[0]


def test_an_output_that_ignores_the_shutdown_is_caught_by_reading_back(make_rig):
    rig, _ = make_rig()
    with pytest.raises(BenchError, match="does not read back"), safe_outputs(rig):
        rig.gate.move_to(1.0)
        rig.bench.gate.set_enabled = lambda on: None
