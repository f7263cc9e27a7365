import queue
import threading

from compare import approx

import fetnoise
from fetnoise._bench._status import Tracker
from fetnoise.acquisition import Step


class HandClock:
    seconds = 0.0

    def now(self):
        return self.seconds


def test_the_time_left_falls_inside_one_long_call_and_leaves_out_the_operators_time():
    clock, told = HandClock(), queue.Queue()

    def from_the_thread(status):
        if threading.current_thread() is not threading.main_thread():
            told.put(status)

    def after(seconds):
        clock.seconds += seconds
        # The first may have been made before the clock moved.
        return [told.get(timeout=30) for _ in range(told.qsize() + 2)][-1]

    tracker = Tracker([Step("a", 100, print), Step("b", 300, print)], from_the_thread)
    with tracker.ticking():
        with tracker.step(0, clock):
            with tracker.waiting():
                clock.seconds += 1000
            early, late = after(40), after(160)
        with tracker.step(1, clock):
            slower = after(100)
    assert (early.fraction, early.seconds_left) == approx((0.1, 360))
    assert late.fraction < 0.25
    # The first step took twice its estimate, and so the second should.
    assert slower.seconds_left == approx(500)


def test_status_leaves_progress_at_one_call_for_each_step(plan_file):
    plan, steps, told = plan_file(), [], []
    fetnoise.check(plan, progress=lambda *step: steps.append(step), status=told.append)
    assert steps == [(0, 2, "gain and baselines"), (1, 2, "self-test with 1e+06 ohm")]
    fractions = [each.fraction for each in told]
    assert fractions == sorted(fractions)
    assert len({each.fraction for each in told if each.done == 0}) > 1
    assert sum(each.waiting for each in told) == 3
