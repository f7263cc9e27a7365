"""The spectrum at a current preamplifier's output, from a digitiser or from an analyser."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import Point, Spectrum, flag
from fetnoise.dsp import averaging_statistics, smear, window_taps
from fetnoise.instruments import BenchError, ReadySpectrum
from ..._measure._noise import (
    NoiseRecord,
    measure_noise,
    record_noise,
    record_samples,
    with_wanted_band,
)
from ..._plan._schema import Plan
from ..._rig._rig import Rig

# An analyser is taken to have an SR785's lines, and its spans: this one and its halves.
LINES = 800
WIDEST_SPAN_HZ = 102_400.0
# The first line that the window keeps clear of 0 Hz.
FIRST_LINE = 2
_FEWEST_AVERAGES = 16
# A band can ask for a span whose every average takes half a minute.
_FEWEST_FOR_BAND = 4
_GLANCE_AVERAGES = 32
# What an analyser typically takes to find its range.
_RANGING_S = 0.5


def on_analyser(plan: Plan) -> bool:
    return plan.bench.preamplifier.readout == "analyser"


def accepted_span(span_hz: float) -> float:
    """The analyser takes its next span up."""
    return WIDEST_SPAN_HZ / 2.0 ** math.floor(math.log2(WIDEST_SPAN_HZ / span_hz) + 1e-9)


def analysed_hz(plan: Plan) -> tuple[float, float]:
    """The lowest and highest frequency that the analyser's spans show."""
    spans = [accepted_span(span) for span in plan.bench.preamplifier.spans_hz]
    return min(spans) * FIRST_LINE / LINES, max(spans)


def read_spectrum(rig: Rig, limit_v: float, point: Point | None = None) -> NoiseRecord:
    """As `measure_noise`. A spectrum that has flags was overloaded."""
    if on_analyser(rig.plan):
        if point is None:
            return read_spans(rig, span_averages(rig.plan), rig.plan.calibration.times_longer)
        record = read_spans(rig, span_averages(rig.plan), 1)
        return replace(record, spectrum=with_wanted_band(rig.plan, record.spectrum))
    return measure_noise(rig, point, limit_v)


def glance(rig: Rig, limit_v: float) -> Spectrum:
    """Just enough of a spectrum to tell whether the output is alive."""
    if on_analyser(rig.plan):
        widest = max(rig.plan.bench.preamplifier.spans_hz)
        return read_spans(rig, {widest: _GLANCE_AVERAGES}, 1).spectrum
    return record_noise(rig, _GLANCE_AVERAGES * rig.plan.spectrum.block, limit_v).spectrum


def record_seconds(plan: Plan) -> float:
    if on_analyser(plan):
        averages = span_averages(plan).items()
        return sum(_RANGING_S + count * LINES / accepted_span(span) for span, count in averages)
    return record_samples(plan) / plan.spectrum.rate_hz


def span_averages(plan: Plan) -> dict[float, int]:
    """By rising span. Each gets about as long as the widest."""
    spans, blocks = sorted(plan.bench.preamplifier.spans_hz), plan.spectrum.blocks
    fewest = min(blocks, _FEWEST_FOR_BAND if plan.spectrum.band_hz else _FEWEST_AVERAGES)
    return {span: max(fewest, round(blocks * span / spans[-1])) for span in spans}


def read_spans(rig: Rig, averages: dict[float, int], times: int) -> NoiseRecord:
    """Each span gives the bins above the narrower ones."""
    columns, top, seconds, overloaded = [], -np.inf, 0.0, False
    for span, count in averages.items():
        parts = [_checked(rig.bench.analyser.measure_spectrum(span, count)) for _ in range(times)]
        frequency, counts = parts[0].frequency, [part.averages for part in parts]
        density = np.average([part.density for part in parts], axis=0, weights=counts)
        step = float(frequency[1] - frequency[0])
        # The analyser's own noise goes as the square of its range.
        squares = [(part.full_scale_v or np.nan) ** 2 for part in parts]
        full_scale = np.sqrt(np.average(squares, weights=counts))
        rows = np.broadcast_arrays(frequency, density, sum(counts), step, full_scale)
        columns.append(np.array(rows, float)[:, frequency > top])
        top, seconds = max(top, frequency[-1]), seconds + sum(counts) / step
        overloaded |= any(part.overloaded for part in parts)
    frequency, density, counted, resolution, full_scales = np.concatenate(columns, axis=1)
    taps = window_taps("hann", 2 * LINES)
    spectrum = Spectrum(
        frequency,
        density,
        averages=counted,
        resolution=resolution,
        correlation=averaging_statistics(taps, len(taps), 1)[1],
        smear=smear(taps),
        flags=(flag("clipped", "at the analyser"),) * overloaded,
        full_scale_v=full_scales if np.isfinite(full_scales).all() else None,
    )
    return NoiseRecord(spectrum, seconds, None)


def _checked(ready: ReadySpectrum) -> ReadySpectrum:
    if not ready.overloaded and not np.all(np.isfinite(ready.density) & (ready.density >= 0)):
        raise BenchError("the analyser gave a spectrum with negative or missing values")
    return ready
