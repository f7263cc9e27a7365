"""What a column of times says of the sampling."""

from dataclasses import dataclass

import numpy as np

from .._records._flags import flag
from .._records._values import Array, Flags
from ._channel import Request, Span, TraceChannel
from ._uneven import find_stretches

# Errors in time, as shares of a step: too small to matter, and small enough to leave alone.
_NEGLIGIBLE = 0.02
_JITTER = 0.5
# Joining samples by lines and averaging costs 2.5 % of the power at this many cycles a step.
_TRUSTED_CYCLES = 0.05
# Readings whose steps scatter by this share of their mean are sound over the whole band. Above
# it the band shrinks with the cube, since taking them as even raises 1/f noise.
_HARMLESS_SCATTER = 0.3
_ENDS = 64


@dataclass(frozen=True)
class Timing:
    """How the samples lie on an even grid, whose `step` is in the time column's own unit."""

    step: float
    # The step's relative error, from the rounding of the times.
    doubt: float = 0.0
    # Whether the samples keep in step with a clock.
    even: bool = True
    resampled: bool = False
    # The highest frequency that can be trusted, as a share of the rate.
    trusted: float = 0.5
    # The samples between pauses, if the times lie on no one grid.
    stretches: tuple[Span, ...] = ()
    flags: Flags = ()


@dataclass
class _Steps:
    longest: float = 0.0
    # The largest distance of a time from the even grid.
    stray: float = 0.0
    # How many steps are the usual one.
    usual: int = 0


def find_timing(request: Request, channel: TraceChannel, time: TraceChannel) -> Timing:
    count = time.length
    first, last = time.read(0, min(_ENDS, count)), time.read(max(0, count - _ENDS), count)
    start, span = float(first[0]), float(last[-1]) - float(first[0])
    step = span / max(1, count - 1)
    usual = float(np.median(np.diff(_times(request, time, *next(time.spans()))))) if span else 0.0
    steps = _survey(request, time, start, step, usual)
    if not span > 0:
        raise request.refusal("its times do not advance; remove them and give --rate")
    if steps.stray <= _NEGLIGIBLE * step:
        return Timing(step, 2 * steps.stray / span)

    rounding = min(steps.longest, max(_rounding(first), _rounding(last)))
    regular = usual > 0 and steps.usual > 0.8 * count
    # A step of twice the usual one is a lost sample, unless rounding alone is coarser.
    skips = regular and steps.longest > 1.5 * usual and rounding < 1.5 * usual
    if not skips and steps.stray <= 1.01 * rounding + _NEGLIGIBLE * step:
        flags = (flag("coarse_time"),) if rounding > step / 2 else ()
        return Timing(step, rounding / span, flags=flags)
    if not skips and steps.stray <= _JITTER * step:
        jitter = flag("timing_jitter", f"by up to {steps.stray / step:.2f} of a step")
        return Timing(step, 2 * steps.stray / span, flags=(jitter,))
    # Times that repeat show that their last digit is coarser than a step.
    return _uneven_timing(request, channel, time, rounding if usual < rounding / 2 else 0.0)


def _uneven_timing(
    request: Request, channel: TraceChannel, time: TraceChannel, rounding: float
) -> Timing:
    found, resampled = find_stretches(channel, time, rounding)
    step, flags = found.step, []
    if not step > 0:
        raise request.refusal("its times advance only in rare jumps; remove them and give --rate")
    if pauses := len(found.spans) - 1:
        flags.append(flag("paused", f"{pauses:,}, the first after sample {found.spans[0][1]:,}"))
    # Rounding scatters the steps that are written, and not the readings.
    scatter = np.sqrt(max(0, found.scatter**2 - rounding * step)) / step
    trusted = 0.5
    if resampled:
        trusted = _TRUSTED_CYCLES * step / found.longest
        longest = f"steps of up to {found.longest / step:.3g} times their mean"
        flags.append(flag("resampled", longest))
    elif scatter > _NEGLIGIBLE or not pauses:
        trusted = 0.5 / max(1, scatter / _HARMLESS_SCATTER) ** 3
        detail = f"the steps scatter by {100 * found.scatter / step:.2g} % of their mean"
        band = f", which leaves {trusted / 0.5:.0%} of the band" if trusted < 0.5 else ""
        flags.append(flag("timing_jitter", detail + band))
    return Timing(
        step,
        even=False,
        resampled=resampled,
        trusted=float(trusted),
        stretches=found.spans,
        flags=tuple(flags),
    )


def _times(request: Request, time: TraceChannel, start: int, stop: int) -> Array:
    times = time.read(start, stop).astype(float)
    if not np.isfinite(times).all():
        at = start + int(np.argmin(np.isfinite(times))) + 1
        raise request.refusal(f"the time of sample {at:,} is not a number; cut the trace there")
    return times


def _survey(
    request: Request, time: TraceChannel, origin: float, step: float, usual: float
) -> _Steps:
    found = _Steps()
    for start, stop in time.spans():
        start = max(0, start - 1)
        times = _times(request, time, start, stop)
        steps = np.diff(times)
        if (steps < 0).any():
            at = int(np.argmax(steps < 0))
            raise request.refusal(
                f"time runs backwards after sample {start + at + 1:,}, at {times[at]:.10g}; "
                "give each record a file, in the order it was taken"
            )
        found.longest = max(found.longest, float(steps.max(initial=0)))
        found.usual += int(np.count_nonzero(np.abs(steps - usual) <= 0.25 * usual))
        times -= origin + step * np.arange(start, stop)
        found.stray = max(found.stray, float(np.abs(times).max()))
    return found


def _rounding(stored: Array) -> float:
    """The last digit that these times were written with, decimal or binary."""
    times = stored.astype(float)
    largest = float(np.abs(times).max())
    if not 0 < largest < 1e30:
        return 0.0
    single = stored.dtype.kind == "f" and np.array_equal(times, times.astype(np.float32))
    binary = float(np.spacing(np.float32(largest) if single else largest))
    # With a fixed number of digits, the largest times are the coarsest.
    top = times[np.abs(times) >= 10 ** np.floor(np.log10(largest))]
    times = top if len(top) > 8 else times
    for power in np.ceil(np.log10(largest)) - np.arange(14):
        digits = times / 10**power
        if np.abs(digits - np.round(digits)).max() <= 1e-15 * largest / 10**power:
            return max(binary, float(10**power))
    return binary
