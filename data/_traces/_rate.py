"""The sampling rate, from what the user, the file's settings and its times each say."""

from math import isclose, isfinite

from .._records._flags import flag
from .._records._values import Flags
from ._channel import Request, TraceChannel
from ._labels import seconds
from ._timing import Timing

_SAME_RATE = 1e-3
# Times that leave the rate in more doubt than this cannot settle it alone.
_USABLE_DOUBT = 0.01
# In seconds: what times with no unit may be counted in.
_LIKELY_TICKS = (1.0, 1e-3, 1e-6, 1e-9, 1e-12, 60.0, 3600.0)


def settle_rate(
    request: Request, channel: TraceChannel, timing: Timing | None, told_seconds: float | None
) -> tuple[float, Flags]:
    told, stated = request.rate, channel.rate
    if timing and timing.resampled and told:
        raise request.refusal("its steps are uneven, so no --rate fits; drop the flag")
    timed, flags = _timed_rate(request, channel, timing, told_seconds) if timing else (None, ())
    doubt = _SAME_RATE + (timing.doubt if timing else 0.0)
    if told:
        differing = {f"{r:g} Hz": r for r in (stated, timed) if r and abs(told / r - 1) > doubt}
        detail = f"{told:g} Hz for {' and '.join(differing)}"
        return float(told), (flag("rate_overridden", detail),) if differing else ()
    if timing and timed and stated and abs(timed / stated - 1) > doubt:
        if timing.even:
            raise request.refusal(
                f"it states {stated:g} Hz, but its times give {timed:g} Hz; settle it with --rate"
            )
        flags += (flag("rate_from_times", f"{timed:.5g} Hz for {stated:g} Hz"),)
    if timing and timed and timing.doubt < _USABLE_DOUBT and not (stated and timing.even):
        if channel.doubtful_rate:
            flags += (flag("rate_from_times", f"{timed:.5g} Hz for {channel.doubtful_rate}"),)
        return timed, flags
    if stated:
        return float(stated), flags
    cause = f"its {channel.doubtful_rate}" if channel.doubtful_rate else "it"
    remedy = ", or the unit of its times, as --units ms" if timing else ""
    raise request.refusal(f"{cause} does not settle the sampling rate; give --rate in Hz{remedy}")


def _timed_rate(
    request: Request, channel: TraceChannel, timing: Timing, told_seconds: float | None
) -> tuple[float | None, Flags]:
    assert channel.time
    written, step = channel.time.unit, timing.step * abs(channel.time.scale or 1)
    size, flags = seconds(written), list[str]()
    if size and told_seconds and size != told_seconds:
        raise request.refusal(f"its time in {written} contradicts --units; drop the flag")
    size = size or told_seconds
    if not size:
        if written or request.rate or (channel.rate and isclose(step, 1, rel_tol=1e-9)):
            return None, ()
        if stated := channel.rate:
            size = min(_LIKELY_TICKS, key=lambda tick: _ratio(step * tick, 1 / stated))
        elif step > 1 - 1e-9:
            # Steps of 1 or more may count rows, or ticks of any length.
            return None, ()
        else:
            size = 1.0
            flags.append(flag("assumed_seconds"))
    rate = float(f"{1 / (step * size):.12g}")
    return rate if isfinite(rate) else None, tuple(flags)


def _ratio(one: float, other: float) -> float:
    return max(one, other) / min(one, other)
