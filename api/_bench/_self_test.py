"""The self-test's verdict while the bench is still open, and what a run does about it."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from fetnoise import extraction
from fetnoise.acquisition import Rig
from fetnoise.data import CheckResult, Measurement, Point, Settings, has_flag
from fetnoise.instruments import BenchError

_log = logging.getLogger("fetnoise")


def judge_self_test(rig: Rig, measured: Sequence[Measurement]) -> CheckResult:
    """Of a self-test that was repeated, the last try counts."""
    point = measured[-1]
    assert isinstance(point, Point)
    calibration = None if point.calibration is None else rig.calibrations[point.calibration]
    result = extraction.analyse_check(0, point, calibration, rig.plan.temperature_k, Settings())
    return replace(result, flags=(calibration.flags if calibration else ()) + result.flags)


def act_on(rig: Rig, result: CheckResult) -> None:
    """Announce a test that did not pass, and stop after a failed one if the plan says so."""
    if result.passed:
        return
    failed = result.verdict == "failed"
    stops = failed and rig.plan.check and rig.plan.check.stop_on_failure
    reason = next(f for f in result.flags if has_flag((f,), "check_failed", "check_imprecise"))
    news = (
        f"The self-test {'FAILED' if failed else 'is too imprecise to judge'}, and the run "
        f"{'stops' if stops else 'goes on'}: {reason.partition(': ')[2]}."
    )
    _log.warning("%s", news)
    if stops:
        remedy = "repeat the test with --resume, or calibrate again with --overwrite"
        if has_flag(result.flags, "thermal_gain_differs"):
            remedy = "start again with --overwrite, since the calibration itself is in doubt"
        raise BenchError(
            f"the self-test failed, and check.stop_on_failure is set: mend the bench, then {remedy}"
        )
