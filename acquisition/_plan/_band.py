"""From `spectrum.band_hz` to ordinary settings: the filters, the rate and the record's length."""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel

from fetnoise.data import GainTable, InputError
from fetnoise.dsp import TOP_OF_BAND, smear, window_taps
from fetnoise.instruments import SR560Options, SR570Options
from ._schema import Plan, SpectrumPlan
from ._stated import stated_options

Table = TypeVar("Table", bound=BaseModel)

USUAL_RATE_HZ = SpectrumPlan().rate_hz
# Rates as multiples of the low-pass's corner. The ample one serves a single pole, and spreads
# the converter's own noise thinly. The least serves two poles, where a board has no more to give.
_AMPLE_RATE, _LEAST_RATE = 100 / 3, 5
# A corner up to here may be moved clear of the band, and still suits the usual rate.
_USUAL_CORNER_HZ = 30e3
# A lower corner would lower the rate, which saves no time and lengthens every tone for the gain.
_LOWEST_CORNER_HZ = 3000.0
# The slowest stage needs three blocks, and the decimators keep a little of the record.
_STITCHED_BLOCKS = 3.2
_PLAIN_BLOCKS = 16
_LONGEST_BLOCK = 1 << 22
# The record's length times the band's width. It gives the level to about 2 %.
_INDEPENDENT_VALUES = 2000
_SHORTEST_RECORD_S = 2.0
# The baselines gain little from more than this, and each range needs one.
_BASELINE_S = 50.0


def with_defaults(table: Table, **derived: Any) -> Table:
    """What the user gave stays."""
    free = {key: value for key, value in derived.items() if key not in table.model_fields_set}
    return table.model_copy(update=free)


def band_error(plan: Plan, source: str, reason: str) -> InputError:
    low, high = band_of(plan.spectrum)
    return InputError(f"{source}: spectrum.band_hz asks for {low:g} to {high:g} Hz, but {reason}")


def band_of(spectrum: SpectrumPlan) -> tuple[float, float]:
    assert spectrum.band_hz
    low, high = spectrum.band_hz
    return low, high


def with_baselines(plan: Plan, record_s: float) -> Plan:
    times = min(math.ceil(_BASELINE_S / record_s), plan.calibration.times_longer)
    calibration = with_defaults(plan.calibration, times_longer=times)
    return plan.model_copy(update={"calibration": calibration})


def sampled_for_band(plan: Plan, source: str, least_corner_hz: float = 0.0) -> Plan:
    """The plan with the amplifier's filters, the digitiser's rate and the records' lengths set."""
    high, rate_given = band_of(plan.spectrum)[1], "rate_hz" in plan.spectrum.model_fields_set
    clear = high if rate_given else max(min(2 * high, _USUAL_CORNER_HZ), _LOWEST_CORNER_HZ)
    plan = with_filters(plan, source, max(high, clear, least_corner_hz))
    # Where the filter is not ours to set, the bench is taken to be built for the usual rate.
    corner = min(low_pass_poles(plan), default=math.inf)
    rate = max(min(_AMPLE_RATE * corner, USUAL_RATE_HZ), _LEAST_RATE * high)
    if corner < _LEAST_RATE * high:
        rate = max(rate, _LEAST_RATE * corner)
    spectrum = with_defaults(plan.spectrum, rate_hz=rate)
    if (top := TOP_OF_BAND * spectrum.rate_hz) < high:
        raise band_error(plan, source, f"spectrum.rate_hz shows only {top:.4g} Hz: remove that key")
    plan = plan.model_copy(update={"spectrum": _with_length(spectrum)})
    if reason := next(_too_short(plan), None):
        raise band_error(plan, source, reason)
    return with_baselines(plan, plan.spectrum.samples / plan.spectrum.rate_hz)


def with_filters(plan: Plan, source: str, top_hz: float | None) -> Plan:
    """The filters that were not given are set to pass up to `top_hz`, or left out without it."""
    (low, high), instruments = band_of(plan.spectrum), dict(plan.bench.instruments)
    for name, options in stated_options(plan).items():
        if not isinstance(options, SR560Options | SR570Options):
            continue
        place = f"bench.instruments.{name}"
        if (options.low_pass_hz or high) < high:
            raise band_error(plan, source, f"{place}.low_pass_hz cuts into it: remove that key")
        if isinstance(options, SR560Options) and (options.high_pass_hz or low) > low:
            raise band_error(plan, source, f"{place}.high_pass_hz cuts into it: remove that key")
        if top_hz:
            instruments[name] = options.filters_to_pass(low, top_hz) | instruments[name]
    bench = plan.bench.model_copy(update={"instruments": instruments})
    return plan.model_copy(update={"bench": bench})


def low_pass_poles(plan: Plan) -> list[float]:
    """The corner of each section of the low-pass filters that the plan sets."""
    return [
        corner
        for options in stated_options(plan).values()
        if isinstance(options, SR560Options | SR570Options)
        for corner in options.low_pass_poles_hz
    ]


def beyond_table(plan: Plan, gain: GainTable | None, shown: tuple[float, float]) -> Iterator[str]:
    """The reason, if a table of gains misses part of the band, or else all that is `shown`."""
    if gain is None or gain.is_flat:
        return
    (first, last), band = gain.frequency[[0, -1]], plan.spectrum.band_hz
    low, high = band or shown
    if (first > low or last < high) if band else (first > high or last < low):
        yield (
            f"calibration.gain_file runs from {first:g} to {last:g} Hz, and the spectrum from "
            f"{low:.3g} to {high:.3g} Hz: give a table that covers it"
        )


def samples_for_band(spectrum: SpectrumPlan) -> int:
    """The shortest stitched record that reaches the band's lowest frequency; 0 without a band."""
    if not spectrum.band_hz or spectrum.preset != "stitched":
        return 0
    # The slowest stage's blocks last as long as the fastest's times a power of two.
    doublings = math.ceil(math.log2(_resolving_samples(spectrum) / spectrum.block))
    return math.ceil(_STITCHED_BLOCKS * 2**doublings) * spectrum.block if doublings > 0 else 0


def _resolving_samples(spectrum: SpectrumPlan) -> float:
    """The block whose first bin clear of 0 Hz lies at the band's lowest frequency."""
    first_bin = len(smear(window_taps(spectrum.window, 1024)))
    return first_bin * spectrum.rate_hz / band_of(spectrum)[0]


def _with_length(spectrum: SpectrumPlan) -> SpectrumPlan:
    if spectrum.preset != "stitched":
        block = 2 ** math.ceil(math.log2(_resolving_samples(spectrum)))
        spectrum = with_defaults(spectrum, block=min(max(block, spectrum.block), _LONGEST_BLOCK))
    low, high = band_of(spectrum)
    seconds = max(_INDEPENDENT_VALUES / (high - low), _SHORTEST_RECORD_S)
    samples = max(samples_for_band(spectrum), seconds * spectrum.rate_hz)
    return with_defaults(spectrum, blocks=max(math.ceil(samples / spectrum.block), _PLAIN_BLOCKS))


def _too_short(plan: Plan) -> Iterator[str]:
    spectrum, rate = plan.spectrum, plan.spectrum.rate_hz
    if spectrum.preset != "stitched" and spectrum.block < _resolving_samples(spectrum):
        yield (
            f"blocks of {spectrum.block} samples do not reach so low with this preset: remove "
            "spectrum.preset and spectrum.block"
        )
    needed = samples_for_band(spectrum)
    if spectrum.samples < needed:
        yield (
            f"that takes a record of {needed / rate:.3g} s, and spectrum.blocks gives "
            f"{spectrum.samples / rate:.3g} s: remove that key"
        )
    if plan.precision and plan.precision.max_seconds * rate < needed:
        yield f"that takes time: raise precision.max_seconds to {math.ceil(needed / rate)} or more"
