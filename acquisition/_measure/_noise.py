"""One record of the amplifier's output, averaged into a spectrum."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from fetnoise.data import Band, Flags, Point, Spectrum, Trace, flag
from fetnoise.dsp import TOP_OF_BAND, averager
from .._plan._band import samples_for_band
from .._plan._schema import Plan
from .._plan._trace import keeps_spectrum_record
from .._rig._rig import Rig
from ._capture import Capture

# The precision is first looked at after this many blocks, and then each time the record has grown
# by a fifth. Looking sooner would stop on a lucky error bar.
_FIRST_LOOK_BLOCKS = 30
_GROWTH = 1.2
# A stitched spectrum's lowest bin makes at least this many cycles in the record.
_FEWEST_CYCLES = 6
# The last bin under a band lies no lower than this share of the band's lowest frequency.
_BELOW_BAND = 2 / 3

Enough = Callable[[Spectrum], bool]


@dataclass(frozen=True)
class NoiseRecord:
    spectrum: Spectrum
    seconds: float
    trace: Trace | None
    flags: Flags = ()

    def completing(self, point: Point) -> Point:
        return replace(
            point,
            spectrum=self.spectrum,
            trace=self.trace,
            sampling_time_s=self.seconds,
            flags=point.flags + self.flags,
        )


def record_conditions(rig: Rig) -> dict[str, object]:
    """The settings of the digitiser's records that a calibration depends on."""
    plan = rig.plan.spectrum
    rate = Capture(rig.bench.digitiser, ["amplified"], plan.rate_hz).rate
    return {"rate": rate, "preset": plan.preset, "block": plan.block, "window": plan.window}


def record_samples(plan: Plan, calibrating: bool = False) -> int:
    """The most that a record takes."""
    spectrum = plan.spectrum
    longest = spectrum.samples
    if plan.precision:
        longest = max(2 * spectrum.block, int(plan.precision.max_seconds * spectrum.rate_hz))
    return (
        max(longest, spectrum.samples * plan.calibration.times_longer) if calibrating else longest
    )


def lowest_frequency(plan: Plan) -> float:
    """The gain must be known down to here."""
    spectrum = plan.spectrum
    lowest = spectrum.rate_hz / spectrum.block
    if spectrum.preset == "stitched":
        lowest = min(lowest, _FEWEST_CYCLES * spectrum.rate_hz / record_samples(plan))
    if spectrum.band_hz:
        lowest = max(lowest, _BELOW_BAND * spectrum.band_hz[0])
    return 0.95 * lowest


def sampled_hz(plan: Plan) -> tuple[float, float]:
    """The lowest and highest frequency that the digitiser's spectra may show."""
    return lowest_frequency(plan), TOP_OF_BAND * plan.spectrum.rate_hz


def with_wanted_band(plan: Plan, spectrum: Spectrum) -> Spectrum:
    """A device's spectrum keeps all its bins, and tells the fit which of them were asked for."""
    band = plan.spectrum.band_hz
    return replace(spectrum, wanted_band=Band(*band)) if band else spectrum


def measure_noise(rig: Rig, point: Point | None = None, limit_v: float = inf) -> NoiseRecord:
    """A device's noise, given all else that is known of its point; or else a calibration's."""
    if point is None:
        return record_noise(rig, record_samples(rig.plan, calibrating=True), limit_v)
    enough = None
    if (rule := rig.stopping_rule) and point.calibration is not None:
        calibration = rig.calibrations[point.calibration]

        def enough(spectrum: Spectrum) -> bool:
            return rule(replace(point, spectrum=with_wanted_band(rig.plan, spectrum)), calibration)

    record = record_noise(
        rig, record_samples(rig.plan), limit_v, keeps_spectrum_record(rig.plan), enough
    )
    return replace(record, spectrum=with_wanted_band(rig.plan, record.spectrum))


def record_noise(
    rig: Rig, samples: int, limit_v: float, keep_trace: bool = False, enough: Enough | None = None
) -> NoiseRecord:
    plan = rig.plan.spectrum
    capture = Capture(rig.bench.digitiser, ["amplified"], plan.rate_hz, limit_v)
    average = averager(capture.rate, plan.block, 0.0, plan.window, plan.preset == "stitched")
    kept = []
    taken, reached = 0, False
    next_look = max(_FIRST_LOOK_BLOCKS * plan.block, samples_for_band(plan))
    with closing(capture.blocks(samples)) as blocks:
        for (block,) in blocks:
            average.add(block)
            taken += len(block)
            if keep_trace:
                kept.append(block.astype(float))
            if enough and (taken >= next_look or taken == samples):
                next_look = int(taken * _GROWTH)
                # More of a clipped record is of no use.
                if reached := capture.clipped or enough(average.spectrum()):
                    break
    spectrum = replace(average.spectrum(), flags=capture.flags)
    trace = Trace(np.concatenate(kept), capture.rate) if kept else None
    flags = (flag("precision_not_reached"),) if enough and not reached else ()
    return NoiseRecord(spectrum, taken / capture.rate, trace, flags)
