"""Whether noise from above half the sampling rate would leave a fit any bins."""

import logging
import math
from collections.abc import Iterator, Sequence

from ._band import USUAL_RATE_HZ, low_pass_poles
from ._schema import Plan
from ._stated import simulator_table

_log = logging.getLogger("fetnoise")
# A bench is taken to have a four-pole Butterworth filter for the usual rate, as the simulator has.
_BENCH_CORNER_HZ = 120e3


def aliasing(plan: Plan, own_pole_hz: float, allowed: float) -> Iterator[str]:
    """The reason, if aliases would add more than the share `allowed` to every bin.

    `own_pole_hz` is where the bench rolls off without a filter. With a band, its top must be clear.
    """
    rate, band, filters = plan.spectrum.rate_hz, plan.spectrum.band_hz, low_pass_poles(plan)
    poles, hertz = [own_pole_hz, *filters], band[1] if band else 0.0
    share = _passed(rate - hertz, poles) / _passed(hertz, poles)
    # A gain that is given may show a filter that the plan does not.
    if share <= allowed or plan.calibration.gain_file or plan.calibration.reuse:
        return
    remedy = "remove spectrum.rate_hz" + ("" if band else ", and say what to see with band_hz")
    if rate >= USUAL_RATE_HZ:
        remedy = f"set spectrum.rate_hz to {2 * rate:.0f} or more"
    reason = (
        f"at {rate:g} samples a second, aliases add {share:.1%} to the noise"
        f"{f' at {hertz:g} Hz' if band else ''}, and a fit allows {allowed:.1%}: {remedy}"
    )
    if filters or simulator_table(plan):
        yield reason
    else:
        _log.warning("Unless the bench has a low-pass filter that the plan leaves out, %s.", reason)


def _passed(hertz: float, poles: Sequence[float]) -> float:
    bench = 1 + (hertz / _BENCH_CORNER_HZ) ** 8
    return 1 / bench / math.prod(1 + (hertz / pole) ** 2 for pole in poles)
