"""Watching the preamplifier's bench, on a range that is chosen without a calibration."""

from dataclasses import replace
from functools import partial

import numpy as np

from fetnoise.data import Calibration, GainTable, flag
from fetnoise.instruments import Hookup
from ..._measure._bias import LoadedBias, UnreachableError
from ..._measure._noise import NoiseRecord
from ..._measure._short import Watch, quick_floor, short_record
from ..._rig._rig import Rig
from ._moves import read_current
from ._needed import ranges_for_plan
from ._ranges import Setting, capacity, connect, overloaded, park, select, settings
from ._readout import glance, on_analyser, read_spans

# g_m/I_D in weak inversion. Measuring g_m to choose a range would take longer than all the rest.
_MOST_GM_PER_A = 25.0
# The analyser's span with 4 Hz lines. A narrower one takes too long to watch.
_NARROWEST_SPAN_HZ = 3200.0
_FEWEST_AVERAGES = 2


def quick_floors(rig: Rig) -> list[Calibration]:
    """The gain is the stated one, and only ranks the ranges."""
    connect(rig, Hookup("open"))
    floors = []
    for chosen in ranges_for_plan(rig):
        select(rig, chosen)
        floor, size = quick_floor(partial(_read, rig, chosen.limit_v)), chosen.amperes_per_volt
        stated = GainTable(floor.frequency[[1, -1]], np.full(2, 1 / size), None, "V/A")
        floors.append(Calibration(gain=stated, floor=floor, amperes_per_volt=size))
    park(rig)
    return [each for each in floors if each.floor and not each.floor.flags] or floors[-1:]


def watch(rig: Rig, bias: LoadedBias | None) -> Watch:
    if bias:
        tried = settings(rig, bias.current_a, _MOST_GM_PER_A * abs(bias.current_a))
        alive = (each for each in tried if not overloaded(glance(rig, each.chosen.limit_v), each))
        setting = next(alive, None) or _coarsest(rig, abs(bias.current_a))
        floor, current = setting.floor, read_current(rig).value
    else:
        setting = next(settings(rig, 0.0, 0.0), None) or _coarsest(rig, 0.0)
        floor, current = setting.floor, None
        # Without DC the output cannot stick, so falling below the floor is no overload.
        setting = replace(setting, floor=replace(floor, density=floor.density * 1e-9))
    return Watch(partial(_read_on, rig, setting), floor, current, setting.chosen.amperes_per_volt)


def _read(rig: Rig, limit_v: float) -> NoiseRecord:
    if not on_analyser(rig.plan):
        return short_record(rig, limit_v)
    spans = sorted({max(s, _NARROWEST_SPAN_HZ) for s in rig.plan.bench.preamplifier.spans_hz})
    return read_spans(rig, {s: max(_FEWEST_AVERAGES, round(s / spans[0])) for s in spans}, 1)


def _read_on(rig: Rig, setting: Setting) -> NoiseRecord:
    record = _read(rig, setting.chosen.limit_v)
    spectrum = record.spectrum
    # An analyser does not see the preamplifier's limit.
    if on_analyser(rig.plan) and not spectrum.flags and overloaded(spectrum, setting):
        spectrum = replace(spectrum, flags=(flag("clipped", "at the preamplifier"),))
    return replace(record, spectrum=spectrum)


def _coarsest(rig: Rig, current: float) -> Setting:
    """A run gives up where every range overloads. That is when watching is most needed."""
    by_size = {each.amperes_per_volt: each for each in rig.bench.preamplifier.ranges()}
    row, last = max(enumerate(rig.calibrations), key=lambda pair: pair[1].amperes_per_volt or 0.0)
    chosen = by_size.get(last.amperes_per_volt or 0.0)
    if not (chosen and last.floor) or current > capacity(chosen):
        raise UnreachableError(
            f"no range with a floor takes {current:.3g} A; ask for less, or drop calibration.reuse"
        )
    park(rig)
    select(rig, chosen)
    return Setting(row, chosen, last.floor, 0.0, current)
