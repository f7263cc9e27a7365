"""A current preamplifier's gain from tones, which the stimulus drives through a known resistor."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from fetnoise.data import GainTable
from fetnoise.instruments import Hookup, PreamplifierRange, SampleBlock
from ..._measure._gain import sweep_tones
from ..._measure._noise import lowest_frequency
from ..._measure._tone import Route
from ..._measure._tone_sweep import ToneSweep
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._ranges import connect, loading, select

_MOST_STIMULUS_V = 2.0
# The tone's share of a range. It is not raised above the bandwidth, where an earlier stage
# could overload unseen.
_TONE_SHARE = 0.5
_BEYOND_BANDWIDTH = 30
# The gain resistor's tolerance, and the capacitance across it.
_RESISTOR_ERROR = 0.001
_STRAY_F = 0.3e-12
# For the expected time: the noise in one sample of a 16-bit board at ±10 V, and the share of a
# range's bandwidth below which its gain is flat.
_TYPICAL_NOISE_V = 3e-4
_FLAT_SHARE = 0.02


def tone_gain(rig: Rig, chosen: PreamplifierRange) -> GainTable:
    plan = rig.plan
    connect(rig, Hookup("stimulus", resistance_ohm=plan.bench.preamplifier.gain_resistor_ohm))
    select(rig, chosen)
    route = Route(partial(_playing, rig), ("amplified", "stimulus"), chosen.limit_v)
    volts = _amplitude_v(plan, chosen)
    table = sweep_tones(rig, route, volts, volts, _sweep(plan, chosen))
    assert table.relative_sigma is not None
    resistor = [_resistor_error(plan, chosen, frequency) for frequency in table.frequency]
    sigma = np.hypot(table.relative_sigma, resistor)
    return GainTable(table.frequency, table.gain * _series_ohm(plan, chosen), sigma, "V/A")


def tone_seconds(plan: Plan, chosen: PreamplifierRange) -> float:
    stimulus_v = _amplitude_v(plan, chosen)
    output_v = stimulus_v / _series_ohm(plan, chosen) / chosen.amperes_per_volt
    noise = math.sqrt(2) * _TYPICAL_NOISE_V / np.array([output_v, stimulus_v])
    flat_below = _FLAT_SHARE * chosen.bandwidth_hz
    return _sweep(plan, chosen).seconds(plan.spectrum.rate_hz, noise, flat_below)


def _sweep(plan: Plan, chosen: PreamplifierRange) -> ToneSweep:
    highest = _BEYOND_BANDWIDTH * chosen.bandwidth_hz
    return ToneSweep(lowest_frequency(plan), highest, partial(_resistor_error, plan, chosen))


def _series_ohm(plan: Plan, chosen: PreamplifierRange) -> float:
    return plan.bench.preamplifier.gain_resistor_ohm + chosen.input_ohms


def _amplitude_v(plan: Plan, chosen: PreamplifierRange) -> float:
    amperes = min(_TONE_SHARE * chosen.limit_v * chosen.amperes_per_volt, plan.limits.current_a)
    return min(amperes * _series_ohm(plan, chosen), _MOST_STIMULUS_V, plan.limits.drain_v)


def _resistor_error(plan: Plan, chosen: PreamplifierRange, frequency: float) -> float:
    """The relative error of the current that a known voltage drives into the input."""
    ohms = plan.bench.preamplifier.gain_resistor_ohm
    load = loading(chosen, 1 / ohms)
    stray = math.hypot(1, math.tau * frequency * ohms * _STRAY_F) - 1
    return math.hypot(_RESISTOR_ERROR, stray, load.sigma / (1 + load.value))


@contextmanager
def _playing(rig: Rig, cycle: SampleBlock) -> Iterator[None]:
    """After an error the stimulus is left to the rig, so that the error is what shows."""
    rig.bench.stimulus.play(cycle)
    yield
    rig.bench.stimulus.stop()
