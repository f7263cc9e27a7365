"""The gain and the open-input floor of each range of a current preamplifier."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from fetnoise.data import Calibration, Flags, GainTable, InputError, Spectrum, flag
from fetnoise.instruments import BenchError, Hookup, PreamplifierRange, SampleBlock
from ..._measure._gain import sweep_tones
from ..._measure._noise import lowest_frequency
from ..._measure._tone import Route
from ..._rig._rig import Rig
from ._ranges import connect, loading, park, ranges_for_plan, select
from ._readout import on_analyser, read_spectrum
from ._thermal import best_resistor, thermal_gain

Floors = dict[PreamplifierRange, Spectrum]
Gains = dict[PreamplifierRange, GainTable]

_MOST_STIMULUS_V = 2.0
# The tone's share of a range. It is not raised above the bandwidth, where an earlier stage
# could overload unseen.
_TONE_SHARE = 0.5
_BEYOND_BANDWIDTH = 30
# The gain resistor's tolerance, and the capacitance across it.
_RESISTOR_ERROR = 0.001
_STRAY_F = 0.3e-12
_GAIN_MISMATCH = 0.1
_THERMAL_MISMATCH = 0.05
_SAME_RANGE = 1.4


def calibrate(rig: Rig, gain: GainTable | None) -> list[Calibration]:
    ranges = [_range_of(rig, gain)] if gain else ranges_for_plan(rig)
    connect(rig, Hookup("open"))
    records = {chosen: _record(rig, chosen) for chosen in ranges}
    floors = {chosen: floor for chosen, floor in records.items() if not floor.flags}
    by_tones = rig.bench.has("stimulus") and not on_analyser(rig.plan)
    if gain:
        gains = dict.fromkeys(floors, replace(gain, unit="V/A"))
    else:
        gains = _by_tones(rig, floors) if by_tones else _by_thermal_noise(rig, floors)
    park(rig)
    if not gains:
        reason = "each overloads with its input open; look for hum or an oscillation"
        if floors:
            reason = "the resistor's noise does not show; check it, or give calibration.gain_file"
        raise BenchError(f"no range of the preamplifier could be calibrated: {reason}")
    return [
        Calibration(
            gain=gains[chosen],
            floor=floors[chosen],
            amperes_per_volt=chosen.amperes_per_volt,
            flags=_against_data_sheet(chosen, gains[chosen], thermal=not (gain or by_tones)),
        )
        for chosen in ranges
        if chosen in gains
    ]


def _record(rig: Rig, chosen: PreamplifierRange) -> Spectrum:
    select(rig, chosen)
    return read_spectrum(rig, chosen.limit_v).spectrum


def _range_of(rig: Rig, table: GainTable) -> PreamplifierRange:
    """A gain file holds for one range, which is known by its gain."""
    most = float(table.gain.max())

    def distance(chosen: PreamplifierRange) -> float:
        return abs(math.log(most * chosen.amperes_per_volt))

    nearest = min(rig.bench.preamplifier.ranges(), key=distance)
    if distance(nearest) > math.log(_SAME_RANGE):
        raise InputError(
            f"{rig.plan.calibration.gain_file}: the gain peaks at {most:.4g}, which fits no range "
            "of the preamplifier; give it in V/A"
        )
    return nearest


def _by_tones(rig: Rig, floors: Floors) -> Gains:
    """The stimulus drives a known resistor into the input."""
    limits, ohms = rig.plan.limits, rig.plan.bench.preamplifier.gain_resistor_ohm
    gains = {}
    for chosen in floors:
        connect(rig, Hookup("stimulus", resistance_ohm=ohms))
        select(rig, chosen)
        load = loading(chosen, 1 / ohms)
        series = ohms * (1 + load.value)
        amperes = min(_TONE_SHARE * chosen.limit_v * chosen.amperes_per_volt, limits.current_a)
        volts = min(amperes * series, _MOST_STIMULUS_V, limits.drain_v)
        route = Route(partial(_playing, rig), ("amplified", "stimulus"), chosen.limit_v)
        band = lowest_frequency(rig.plan), _BEYOND_BANDWIDTH * chosen.bandwidth_hz
        table = sweep_tones(rig, route, volts, volts, *band)
        assert table.relative_sigma is not None
        stray = np.hypot(1, 2 * np.pi * table.frequency * ohms * _STRAY_F) - 1
        known = math.hypot(_RESISTOR_ERROR, load.sigma / (1 + load.value))
        sigma = np.sqrt(table.relative_sigma**2 + stray**2 + known**2)
        gains[chosen] = GainTable(table.frequency, table.gain * series, sigma, "V/A")
    return gains


@contextmanager
def _playing(rig: Rig, cycle: SampleBlock) -> Iterator[None]:
    """After an error the stimulus is left to the rig, so that the error is what shows."""
    rig.bench.stimulus.play(cycle)
    yield
    rig.bench.stimulus.stop()


def _by_thermal_noise(rig: Rig, floors: Floors) -> Gains:
    resistors = {chosen: best_resistor(rig.plan, chosen, floor) for chosen, floor in floors.items()}
    gains = {}
    # Ranges that share a resistor follow each other.
    for chosen in sorted(floors, key=lambda chosen: resistors[chosen] or 0.0):
        if ohms := resistors[chosen]:
            connect(rig, Hookup("resistor", resistance_ohm=ohms))
            hot = _record(rig, chosen)
            table = None if hot.flags else thermal_gain(rig.plan, chosen, ohms, hot, floors[chosen])
            if table:
                gains[chosen] = table
    return gains


def _against_data_sheet(chosen: PreamplifierRange, table: GainTable, thermal: bool) -> Flags:
    top = int(table.gain.argmax())
    share = table.gain[top] * chosen.amperes_per_volt
    sigma = 0.0 if table.relative_sigma is None else table.relative_sigma[top]
    if abs(share - 1) <= (_THERMAL_MISMATCH if thermal else _GAIN_MISMATCH) + 3 * sigma:
        return ()
    found = f"the {chosen.amperes_per_volt:g} A/V range has {share:.3f} of it"
    return (flag("thermal_gain_differs", found) if thermal else flag("gain_differs", found),)
