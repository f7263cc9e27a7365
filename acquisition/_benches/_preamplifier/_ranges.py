"""Choosing a current preamplifier's range and offset, and what it does to the source."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetnoise.data import Calibration, Estimate, Spectrum
from fetnoise.instruments import BenchError, Hookup, PreamplifierRange
from fetnoise.physics import resistor_current_noise
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._readout import glance
from ._sources import Source, expected_sources

# How far a data sheet's input resistance is trusted.
INPUT_OHMS_ERROR = 0.2
# The input resistance times the source's conductance. It takes twice that share of the power.
_LIGHT_LOADING = 0.03
# More is a last resort, for a channel in the linear region when no coarse range has a gain.
_MOST_LOADING = 0.15
# The share of the output's limit that the DC may take.
_HEADROOM = 0.8
# Not even a trap's steps take a device's current beyond this many times its mean.
_ROOM_FOR_NOISE = 2.0
_OFFSET_ERROR = 0.02
# The nearest offset that an instrument has can be this many times the one asked for.
_OFFSET_ROUNDING = 2.0
# An offset current comes through a resistor that is taken to drop at least this.
_OFFSET_SOURCE_V = 2.5
_CREST = 4.0
# A spectrum this far below the open input's comes from an output that is stuck.
_QUIET = 0.7
_FEWEST_BINS = 16
_RECOVERY_S = 0.5


@dataclass(frozen=True)
class Setting:
    row: int
    chosen: PreamplifierRange
    floor: Spectrum
    # What the offset cancels, and the most DC that this leaves.
    offset_a: float
    left_a: float


def capacity(chosen: PreamplifierRange) -> float:
    """The most DC that a range takes."""
    return _HEADROOM * chosen.limit_v * chosen.amperes_per_volt


def widest(rig: Rig) -> PreamplifierRange:
    return rig.bench.preamplifier.ranges()[-1]


def park(rig: Rig) -> None:
    """The least sensitive range and no offset: the nearest that the input comes to ground."""
    rig.bench.preamplifier.set_range(widest(rig))
    rig.bench.preamplifier.set_offset(0.0)


def connect(rig: Rig, hookup: Hookup) -> None:
    park(rig)
    rig.connect(hookup)


def select(rig: Rig, chosen: PreamplifierRange) -> None:
    rig.bench.preamplifier.set_range(chosen)
    rig.bench.clock.sleep(_RECOVERY_S + 2 / chosen.bandwidth_hz)


def ranges_for_plan(rig: Rig) -> list[PreamplifierRange]:
    needed = needed_ranges(rig.plan, rig.bench.preamplifier.ranges())
    if not needed:
        least = rig.plan.bench.preamplifier.bandwidth_hz
        raise BenchError(
            f"no range of the preamplifier has {least:g} Hz; lower bench.preamplifier.bandwidth_hz"
        )
    return needed


def needed_ranges(plan: Plan, ranges: Sequence[PreamplifierRange]) -> list[PreamplifierRange]:
    """Those that `settings` may choose for a bias or for the self-test, most sensitive first."""
    fast = [each for each in ranges if each.bandwidth_hz >= plan.bench.preamplifier.bandwidth_hz]
    needed = {each for source in expected_sources(plan) for each in _may_serve(plan, source, fast)}
    return [each for each in fast if each in needed] or fast[-1:]


def _may_serve(
    plan: Plan, source: Source, ranges: Sequence[PreamplifierRange]
) -> list[PreamplifierRange]:
    """A range is of no use if it cannot take the source, or if a more sensitive one is sure to."""
    left_a = source.least_a * (_OFFSET_ERROR if plan.bench.preamplifier.use_offset else 1.0)
    able = [
        each
        for each in ranges
        if left_a <= capacity(each) and source.least_s * each.input_ohms <= _MOST_LOADING
    ]
    roomy = [each for each in able if capacity(each) >= _ROOM_FOR_NOISE * source.most_a]

    def outdone(chosen: PreamplifierRange) -> bool:
        return any(
            each.amperes_per_volt < chosen.amperes_per_volt
            and (
                each.input_ohms <= chosen.input_ohms
                or source.most_s * each.input_ohms <= _LIGHT_LOADING
            )
            for each in roomy
        )

    # Hum can overload any range, so there is always a second one.
    return [each for place, each in enumerate(able) if place < 2 or not outdone(each)]


def settings(rig: Rig, current: float, conductance: float) -> Iterator[Setting]:
    """Put the preamplifier on each range that can serve in turn, the quietest first.

    Those that load the source heavily come last. Asking for the next means that the last one
    overloaded, so only coarser ones follow.
    """
    by_size = {each.amperes_per_volt: each for each in rig.bench.preamplifier.ranges()}
    band, failed = rig.plan.bench.preamplifier.bandwidth_hz, 0.0

    def rank(calibration: Calibration) -> tuple[bool, float]:
        chosen = by_size.get(calibration.amperes_per_volt or 0.0)
        light = chosen and conductance * chosen.input_ohms <= _LIGHT_LOADING
        return not light, _noise(calibration, band)

    for row, calibration in sorted(enumerate(rig.calibrations), key=lambda pair: rank(pair[1])):
        chosen, floor = by_size.get(calibration.amperes_per_volt or 0.0), calibration.floor
        if not (chosen and floor) or chosen.amperes_per_volt <= failed:
            continue
        if chosen.bandwidth_hz < band or conductance * chosen.input_ohms > _MOST_LOADING:
            continue
        park(rig)
        bare = Setting(row, chosen, floor, 0.0, abs(current))
        setting = bare if bare.left_a <= capacity(chosen) else _with_offset(rig, bare, current)
        if setting:
            select(rig, chosen)
            yield setting
            failed = chosen.amperes_per_volt


def _noise(calibration: Calibration, band: float) -> float:
    """The measured floor at the input, which includes the digitiser's or the analyser's."""
    floor, table = calibration.floor, calibration.gain
    if not (floor and table):
        return math.inf
    referred = floor.density / np.interp(floor.frequency, table.frequency, table.gain) ** 2
    return float(np.median(referred[_below(floor, band)]))


def _below(spectrum: Spectrum, band: float) -> slice:
    return slice(2, max(_FEWEST_BINS, int(np.searchsorted(spectrum.frequency, band))))


def _with_offset(rig: Rig, bare: Setting, current: float) -> Setting | None:
    """No sign convention is trusted. The wrong sign must saturate the output, and the right one
    must not; where the two cannot be told apart, the range is not used.
    """
    preamplifier, limit = rig.bench.preamplifier, rig.plan.limits.current_a
    if not rig.plan.bench.preamplifier.use_offset or _OFFSET_ROUNDING * abs(current) > limit:
        return None
    offset = preamplifier.set_offset(current)
    left = abs(current - offset) + _OFFSET_ERROR * abs(offset)
    if left > capacity(bare.chosen):
        return None
    setting = replace(bare, offset_a=offset, left_a=left)
    alive = []
    for signed in (-offset, offset):
        preamplifier.set_offset(signed)
        select(rig, bare.chosen)
        if not overloaded(glance(rig, bare.chosen.limit_v), setting):
            alive.append(signed)
    if len(alive) != 1:
        return None
    preamplifier.set_offset(alive[0])
    return setting


def overloaded(spectrum: Spectrum, setting: Setting) -> bool:
    """An analyser sees neither the DC nor the preamplifier's limit, so both are worked out."""
    if spectrum.flags:
        return True
    chosen, floor = setting.chosen, setting.floor
    rms = np.sqrt(spectrum.density[2:] @ np.diff(spectrum.frequency)[1:])
    if setting.left_a / chosen.amperes_per_volt + _CREST * rms > chosen.limit_v:
        return True
    ratio = spectrum.density / np.interp(spectrum.frequency, floor.frequency, floor.density)
    return not np.median(ratio[_below(spectrum, chosen.bandwidth_hz)]) > _QUIET


def loading(chosen: PreamplifierRange, conductance: float) -> Estimate:
    value = conductance * chosen.input_ohms
    return Estimate(value, INPUT_OHMS_ERROR * value, "1")


def added_noise(
    plan: Plan, chosen: PreamplifierRange, conductance: float, offset: float = 0.0
) -> Estimate:
    """What an open input cannot show: its voltage noise acting on the source, and the offset's.

    Only an upper bound is known, so the value is taken as anywhere between that and zero.
    """
    thermal = float(resistor_current_noise(1.0, plan.temperature_k))
    series = plan.bench.preamplifier.input_noise_v_per_root_hz**2 + thermal * chosen.input_ohms
    bound = series * conductance**2 + thermal * abs(offset) / _OFFSET_SOURCE_V
    return Estimate(bound / 2, bound / math.sqrt(12), "A^2/Hz")
