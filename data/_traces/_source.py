"""A channel becomes even samples with a rate and a unit, checked as they pass."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise
from math import isclose
from typing import Literal

import numpy as np

from .._readers import OVERFLOW, Unit, parse_unit
from .._records._flags import flag
from .._records._values import Flags
from ._channel import RawSamples, Request, Span, TraceChannel
from ._labels import names_a_current, seconds, sized_unit
from ._rate import settle_rate
from ._resample import resample, resampled_length
from ._timing import find_timing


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
        timing = find_timing(request, channel, channel.time) if channel.time else None
        self.rate, rate_flags = settle_rate(request, channel, timing, told_seconds)
        self.flags += rate_flags + (timing.flags if timing else ())
        # The highest frequency that the samples hold truly.
        self.bandwidth = self.rate * (timing.trusted if timing else 0.5)
        self.high_pass_hz, self.current_sign = channel.high_pass_hz, channel.current_sign
        known = tuple(pairwise((0, *channel.pauses, channel.length)))
        self._spans = (timing.stretches if timing else ()) or known
        self._grid_step = timing.step if timing and timing.resampled else None
        # How many samples each stretch between pauses has.
        self.stretch_lengths = [stop - start for start, stop in self._spans]
        if channel.time and self._grid_step:
            self.dtype = np.dtype(float)
            self.stretch_lengths = [
                resampled_length(channel.time, span, self._grid_step) for span in self._spans
            ]
        self.length = sum(self.stretch_lengths)

    def chunks(self) -> Iterator[RawSamples]:
        """The trace from its start, in pieces of about a million samples of `dtype`.

        Pauses are closed up, with nothing in their place.
        """
        return chain.from_iterable(self.stretches())

    def stretches(self) -> Iterator[Iterator[RawSamples]]:
        """The chunks of each stretch between pauses. Read each to its end before the next."""
        time, step, clipped = self._channel.time, self._grid_step, list[int]()
        for span, length in zip(self._spans, self.stretch_lengths, strict=True):
            samples = self._checked(span, clipped)
            yield resample(time, samples, span, step, length) if time and step else samples
        clipping = flag("clipped", f"{sum(clipped):,} of {self._channel.length:,} samples")
        if any(clipped) and clipping not in self.flags:
            self.flags += (clipping,)

    def _checked(self, span: Span, clipped: list[int]) -> Iterator[RawSamples]:
        """Adds each chunk's count of clipped samples to `clipped`."""
        channel = self._channel
        for start, stop in channel.spans(span):
            samples = channel.read(start, stop)
            samples = np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))
            if not (float(samples.min()) > -OVERFLOW and float(samples.max()) < OVERFLOW):
                at = int(np.argmin(np.abs(samples.astype(float)) < OVERFLOW))
                raise self._request.refusal(
                    f"sample {start + at + 1:,} is {samples[at]}, not a reading; "
                    "cut the trace there"
                )
            counts = channel.read_counts(start, stop) if channel.read_counts else samples
            clipped.append(_at_limits(counts, channel.limits))
            yield samples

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
            held = f"{other.base} ({channel.unit[:40]!r})"
            raise refusal(f"it holds values in {held}, and a trace is in volts or amperes")
        if channel.unit or names_a_current(channel.name):
            label = (channel.unit or channel.name)[:40]
            raise refusal(f"{label!r} does not settle the unit; give --units, as mV or nA")
        self.flags += (flag("assumed_unit", "volts"),)
        return Unit("V")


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
