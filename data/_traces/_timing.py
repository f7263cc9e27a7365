"""What a column of times says of the sampling, and resampling where it is uneven."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._records._flags import flag
from .._records._values import Array, Flags
from ._channel import CHUNK_SAMPLES, Request, TraceChannel

# Errors in time, as shares of a step: too small to matter, and small enough to leave alone.
_NEGLIGIBLE = 0.02
_JITTER = 0.5
# The longest step of an irregular clock, in mean steps, that is not a gap.
_LONGEST_STEP = 10
# Joining samples by lines and averaging costs 2.5 % of the power at this many cycles a step.
_TRUSTED_CYCLES = 0.05
_ENDS = 64


@dataclass(frozen=True)
class Timing:
    """An even grid with as many samples as the channel, in the time column's own unit."""

    start: float
    step: float
    # The step's relative error, from the rounding of the times.
    doubt: float = 0.0
    # Where the samples must be resampled: the share of the rate that can then be trusted.
    trusted: float | None = None
    flags: Flags = ()


@dataclass
class _Steps:
    longest: float = 0.0
    longest_at: int = 0
    # The largest distance of a time from the even grid.
    stray: float = 0.0
    # How many steps are the usual one.
    usual: int = 0


def find_timing(request: Request, time: TraceChannel) -> Timing:
    count = time.length
    first, last = time.read(0, min(_ENDS, count)), time.read(max(0, count - _ENDS), count)
    start, span = float(first[0]), float(last[-1]) - float(first[0])
    step = span / max(1, count - 1)
    usual = float(np.median(np.diff(_times(request, time, *next(time.spans()))))) if span else 0.0
    steps = _survey(request, time, start, step, usual)
    if not span > 0:
        raise request.refusal("its times do not advance; remove them and give --rate")
    if steps.stray <= _NEGLIGIBLE * step:
        return Timing(start, step, 2 * steps.stray / span)

    rounding = min(steps.longest, max(_rounding(first), _rounding(last)))
    regular = usual > 0 and steps.usual > 0.8 * count
    # A step of twice the usual one is a lost sample, unless rounding alone is coarser.
    skips = regular and steps.longest > 1.5 * usual and rounding < 1.5 * usual
    if not skips and steps.stray <= 1.01 * rounding + _NEGLIGIBLE * step:
        flags = (flag("coarse_time"),) if rounding > step / 2 else ()
        return Timing(start, step, rounding / span, flags=flags)
    if skips or steps.longest > _LONGEST_STEP * step:
        at = float(time.read(steps.longest_at, steps.longest_at + 1)[0])
        raise request.refusal(
            f"there is a gap after sample {steps.longest_at + 1:,}, at time {at:.10g}: a step of "
            f"{steps.longest:.4g} among steps of {usual or step:.4g}; split the trace there"
        )
    if steps.stray <= _JITTER * step:
        jitter = flag("timing_jitter", f"by up to {steps.stray / step:.2f} of a step")
        return Timing(start, step, 2 * steps.stray / span, flags=(jitter,))
    uneven = flag("resampled", f"steps of up to {steps.longest / step:.3g} times their mean")
    return Timing(start, step, trusted=_TRUSTED_CYCLES * step / steps.longest, flags=(uneven,))


def resample(time: TraceChannel, values: Iterator[Array], timing: Timing) -> Iterator[Array]:
    """The mean, over each step of the grid, of straight lines through the samples.

    Averaging keeps what lies in the densely sampled stretches from aliasing.
    """
    t, y = np.empty(0), np.empty(0)
    done, open_area = 0, 0.0
    for span, more in zip(time.spans(), values, strict=True):
        t = np.concatenate([t[-1:], (time.read(*span).astype(float) - timing.start) / timing.step])
        y = np.concatenate([y[-1:], more])
        width = np.diff(t)
        area = np.cumsum(np.concatenate([[open_area], width * (y[1:] + y[:-1]) / 2]))
        reached, closed = time.length - 1 if span[1] == time.length else int(t[-1]), 0.0
        for edge in range(done, reached, CHUNK_SAMPLES):
            edges = np.arange(edge + 1, min(edge + CHUNK_SAMPLES, reached) + 1)
            left = np.clip(np.searchsorted(t, edges) - 1, 0, len(width) - 1)
            into = edges - t[left]
            slope = (y[left + 1] - y[left]) / np.where(width[left] > 0, width[left], 1)
            areas = area[left] + into * (y[left] + slope * into / 2)
            yield np.diff(areas, prepend=closed)
            closed = areas[-1]
        done, open_area = reached, area[-1] - closed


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
        if steps.max(initial=0) > found.longest:
            found.longest, found.longest_at = float(steps.max()), start + int(steps.argmax())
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
