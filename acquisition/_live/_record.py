"""Short, separate records. Nothing streams between them, so a slow caller overruns nothing."""

from dataclasses import replace
from math import log2

import numpy as np

from fetnoise.data import Spectrum
from fetnoise.dsp import OVERLAP, Numbers, Periodogram, spliced_bins
from .._benches._preamplifier._readout import on_analyser, read_spans
from .._measure._capture import Capture
from .._measure._noise import CLIPPED, NoiseRecord
from .._rig._rig import Rig

# Bins this fine tell 50 from 60 Hz, whatever block the plan has.
_FINE_HZ = 5.0
_SHORTEST_BLOCK = 512
# Higher up, bins are this many times wider and scatter less. They take over at this one of theirs.
_WIDER = 32
_FIRST_WIDE_BIN = 16
# The analyser's span with 4 Hz lines. A narrower one takes too long to watch.
_NARROWEST_SPAN_HZ = 3200.0
_FEWEST_AVERAGES = 2


def short_record(rig: Rig, limit_v: float) -> NoiseRecord:
    """About half a second of the amplifier's output. Bursts stay in: they are what is hunted."""
    if on_analyser(rig.plan):
        spans = sorted({max(s, _NARROWEST_SPAN_HZ) for s in rig.plan.bench.preamplifier.spans_hz})
        return read_spans(rig, {s: max(_FEWEST_AVERAGES, round(s / spans[0])) for s in spans}, 1)
    capture = Capture(rig.bench.digitiser, ["amplified"], rig.plan.spectrum.rate_hz, limit_v)
    block = max(_SHORTEST_BLOCK, 2 ** round(log2(capture.rate / _FINE_HZ)))
    (samples,) = np.concatenate(list(capture.blocks(2 * block)), axis=1)
    fine, wide = (_spectrum(samples, capture.rate, size) for size in (block, block // _WIDER))
    # The last bin is at half the rate, and holds only half the information.
    below, above = slice(min(_FIRST_WIDE_BIN * _WIDER, block // 2)), slice(_FIRST_WIDE_BIN, -1)
    joined = spliced_bins(fine, below, wide, above)
    spectrum = replace(fine, **joined, flags=(CLIPPED,) * capture.clipped)
    return NoiseRecord(spectrum, len(samples) / capture.rate, None)


def _spectrum(samples: Numbers, rate: float, block: int) -> Spectrum:
    average = Periodogram(rate, block, OVERLAP)
    average.add(samples)
    return average.spectrum()
