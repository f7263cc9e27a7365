"""A channel becomes even samples with a rate and a unit, checked as they pass."""

import re
from collections.abc import Iterator
from math import isclose, isfinite
from typing import Literal

import numpy as np

from .._readers import OVERFLOW, Unit, parse_unit
from .._records._flags import flag
from .._records._values import Flags
from ._channel import RawSamples, Request, TraceChannel
from ._labels import names_a_current, seconds, sized_unit
from ._timing import Timing, find_timing, resample

_SAME_RATE = 1e-3


class TraceSource:
    """Evenly spaced samples: the value in `unit` is `stored * scale + offset`.

    `flags` is complete once `chunks` has been read to its end, since clipping shows only then.
    """

    def __init__(self, request: Request, channel: TraceChannel) -> None:
        self._request, self._channel = request, channel
        self.flags: Flags = channel.flags
        self.origin = request.path.name + (f" [{channel.name}]" if channel.name else "")
        self.dtype = channel.read(0, 1).dtype.newbyteorder("=")
        told, told_seconds = _given_units(request)
        unit = self._settle_unit(told)
        self.unit: Literal["V", "A"] = "A" if unit.base == "A" else "V"
        self.scale = unit.scale * (channel.scale or 1.0)
        self.offset = unit.scale * channel.offset
        self._timing = find_timing(request, channel.time) if channel.time else None
        self.rate = self._settle_rate(told_seconds)
        self.length = channel.length
        # The highest frequency that the samples hold truly.
        self.bandwidth = self.rate / 2
        if self._timing:
            self.flags += self._timing.flags
            if self._timing.trusted:
                self.length -= 1
                self.bandwidth = self.rate * self._timing.trusted
                self.dtype = np.dtype(float)

    def chunks(self) -> Iterator[RawSamples]:
        """The trace from its start, in pieces of about a million samples of `dtype`."""
        if self._channel.time and self._timing and self._timing.trusted:
            return resample(self._channel.time, self._checked(), self._timing)
        return self._checked()

    def _checked(self) -> Iterator[RawSamples]:
        channel, clipped = self._channel, 0
        for start, stop in channel.spans():
            samples = channel.read(start, stop)
            samples = np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))
            if not (float(samples.min()) > -OVERFLOW and float(samples.max()) < OVERFLOW):
                at = int(np.argmin(np.abs(samples.astype(float)) < OVERFLOW))
                raise self._request.refusal(
                    f"sample {start + at + 1:,} is {samples[at]}, not a reading; "
                    "cut the trace there"
                )
            counts = channel.read_counts(start, stop) if channel.read_counts else samples
            clipped += _at_limits(counts, channel.limits)
            yield samples
        clipping = flag("clipped", f"{clipped:,} of {channel.length:,} samples")
        if clipped and clipping not in self.flags:
            self.flags += (clipping,)

    def _settle_unit(self, told: Unit | None) -> Unit:
        channel, refusal = self._channel, self._request.refusal
        stated = sized_unit(channel.unit)
        integers = self.dtype.kind in "iu" and channel.scale is None
        if integers and stated and stated.scale == 1:
            # Nobody records noise in whole volts: the factor has been left out.
            stated = None
        if told and stated and not (told.base == stated.base and isclose(told.scale, stated.scale)):
            raise refusal(f"its unit {channel.unit[:40]} contradicts --units; drop the flag")
        sized = re.search(r"\d", self._request.units or "")
        if sized and channel.scale and not channel.full_scale:
            raise refusal("it states the size of a count itself; give --units a bare unit, as V")
        if known := told or stated:
            return known
        if channel.full_scale:
            raise refusal(
                "its samples are fractions of full scale; give the size of that, as --units 10V"
            )
        if integers or channel.whole:
            raise refusal("its samples are counts; give the size of one, as --units 305uV")
        if (other := parse_unit(channel.unit)) and other.base != "A":
            raise refusal(f"it holds values in {other.base}, and a trace is in volts or amperes")
        if channel.unit or names_a_current(channel.name):
            label = (channel.unit or channel.name)[:40]
            raise refusal(f"{label!r} does not settle the unit; give --units, as mV or nA")
        self.flags += (flag("assumed_unit", "volts"),)
        return Unit("V")

    def _settle_rate(self, told_seconds: float | None) -> float:
        told, time, timing = self._request.rate, self._channel.time, self._timing
        stated, doubt = self._channel.rate, _SAME_RATE
        if timing and timing.trusted and told:
            raise self._request.refusal("its steps are uneven, so no --rate fits; drop the flag")
        if timing and time and (timed := self._timed_rate(time, timing, told_seconds)):
            doubt += timing.doubt
            if stated and not (told or timing.trusted) and abs(timed / stated - 1) > doubt:
                raise self._request.refusal(
                    f"it states {stated:g} Hz, but its times give {timed:g} Hz; "
                    "settle it with --rate"
                )
            stated = timed if timing.trusted else stated or timed
        if told and stated and abs(told / stated - 1) > doubt:
            self.flags += (flag("rate_overridden", f"{told:g} Hz for {stated:g} Hz"),)
        if rate := told or stated:
            return float(rate)
        remedy = ", or the unit of its times, as --units ms" if timing else ""
        raise self._request.refusal(
            f"it does not settle the sampling rate; give --rate in Hz{remedy}"
        )

    def _timed_rate(
        self, time: TraceChannel, timing: Timing, told_seconds: float | None
    ) -> float | None:
        written, step = time.unit, timing.step * abs(time.scale or 1)
        size = seconds(written)
        if size and told_seconds and size != told_seconds:
            raise self._request.refusal(f"its time in {written} contradicts --units; drop the flag")
        size = size or told_seconds
        if not size:
            # Steps of 1 or more may count rows, or ticks of any length.
            if written or step > 1 - 1e-9 or self._request.rate or self._channel.rate:
                return None
            self.flags += (flag("assumed_seconds"),)
        rate = float(f"{1 / (step * (size or 1)):.12g}")
        return rate if timing.doubt < 0.01 and isfinite(rate) else None


def _given_units(request: Request) -> tuple[Unit | None, float | None]:
    parts = request.units.split(",") if request.units else []
    times = [size for part in parts if (size := seconds(part))]
    signals = [unit for part in parts if (unit := sized_unit(part))]
    if len(times) > 1 or len(signals) > 1 or len(times) + len(signals) < len(parts):
        raise request.refusal(
            f"--units {request.units!r} does not fit; give one like mV, 2.5V, 305uV or ms,nA"
        )
    return next(iter(signals), None), next(iter(times), None)


def _at_limits(samples: RawSamples, limits: tuple[float, float] | None) -> int:
    if limits is None and samples.dtype.kind in "iu":
        limits = np.iinfo(samples.dtype).min, np.iinfo(samples.dtype).max
    return sum(int(np.count_nonzero(samples == limit)) for limit in limits or ())
