"""Choosing a current preamplifier's range and offset, and what it does to the source."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fetnoise.data import Calibration, Estimate, Spectrum
from fetnoise.instruments import Hookup, PreamplifierRange
from fetnoise.physics import resistor_current_noise
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._readout import glance

# How far a data sheet's input resistance is trusted.
INPUT_OHMS_ERROR = 0.2
# The input resistance times the source's conductance. It takes twice that share of the power.
LIGHT_LOADING = 0.03
# More is a last resort, for a channel in the linear region when no coarse range has a gain.
MOST_LOADING = 0.5
# What a range must gain in noise power to be worth a heavy loading.
_FAR_QUIETER = 10.0
# The share of the output's limit that the DC may take: four fifths, and room for a bias's scatter.
_HEADROOM = 0.82
OFFSET_ERROR = 0.02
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
    rig.bench.clock.sleep(recovery_seconds(chosen))


def recovery_seconds(chosen: PreamplifierRange) -> float:
    return _RECOVERY_S + 2 / chosen.bandwidth_hz


def settings(
    rig: Rig, current: float, conductance: float, quiet_first: bool = False
) -> Iterator[Setting]:
    """Put the preamplifier on each range that can serve in turn, the quietest first.

    Those that load the source heavily come last, unless `quiet_first` is set and they are far
    quieter. Asking for the next means that the last one overloaded, so only coarser ones follow.
    """
    by_size = {each.amperes_per_volt: each for each in rig.bench.preamplifier.ranges()}
    band, failed = rig.plan.bench.preamplifier.bandwidth_hz, 0.0

    def rank(calibration: Calibration) -> tuple[bool, float]:
        chosen, noise = by_size.get(calibration.amperes_per_volt or 0.0), _noise(calibration, band)
        if not chosen or (load := conductance * chosen.input_ohms) <= LIGHT_LOADING:
            return not chosen, noise
        added = added_noise(rig.plan, chosen, conductance).value
        return not quiet_first, _FAR_QUIETER * (noise * (1 + load) ** 2 + added)

    for row, calibration in sorted(enumerate(rig.calibrations), key=lambda pair: rank(pair[1])):
        chosen, floor = by_size.get(calibration.amperes_per_volt or 0.0), calibration.floor
        if not (chosen and floor) or chosen.amperes_per_volt <= failed:
            continue
        if chosen.bandwidth_hz < band or conductance * chosen.input_ohms > MOST_LOADING:
            continue
        park(rig)
        bare = Setting(row, chosen, floor, 0.0, abs(current))
        if fits := bare.left_a <= capacity(chosen):
            select(rig, chosen)
        if setting := bare if fits else _with_offset(rig, bare, current):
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


def may_offset(plan: Plan, current: float) -> bool:
    within_limit = _OFFSET_ROUNDING * abs(current) <= plan.limits.current_a
    return plan.bench.preamplifier.use_offset and within_limit


def _with_offset(rig: Rig, bare: Setting, current: float) -> Setting | None:
    """Leave the range selected with an offset that cancels the current, if there is one.

    No sign convention is trusted. The first time, the wrong sign must saturate the output, and the
    right one must not; where the two cannot be told apart, the range is not used.
    """
    preamplifier = rig.bench.preamplifier
    if not may_offset(rig.plan, current):
        return None
    offset = preamplifier.set_offset(current)
    left = abs(current - offset) + OFFSET_ERROR * abs(offset)
    if left > capacity(bare.chosen):
        return None
    setting = replace(bare, offset_a=offset, left_a=left)

    def apply(sense: int) -> None:
        preamplifier.set_offset(sense * offset)
        select(rig, bare.chosen)

    def is_alive(sense: int) -> bool:
        apply(sense)
        return not overloaded(glance(rig, bare.chosen.limit_v), setting)

    if not rig.offset_sense:
        alive = [sense for sense in (-1, 1) if is_alive(sense)]
        if len(alive) != 1:
            return None
        (rig.offset_sense,) = alive
        if rig.offset_sense == 1:
            return setting
    apply(rig.offset_sense)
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
