"""What a trace from Larson's bench needs beside its samples: its coupling and its sign."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fetnoise.data import Point
from fetnoise.instruments import SR560Options
from ..._measure._tone import Route, Tone, respond
from ..._measure._trace import kept_samples
from ..._plan._schema import Plan
from ..._plan._stated import stated_options
from ..._plan._trace import own_record_seconds
from ..._rig._rig import Rig
from ._amplifier import coupling_time_s, output_limit_v

# The tone that shows whether the amplifier inverts lies between the harmonics of either mains.
_TONE_HZ, _TONE_CYCLES, _TONE_OUTPUT_V = 220.0, 40, 1.0
_PASS_BAND = 0.9
# What is heard in phase may be this many times more or less than the gain foretells.
_AGREEMENT = 2.0


def trace_seconds(plan: Plan) -> float:
    return own_record_seconds(plan) + _TONE_CYCLES / _TONE_HZ if kept_samples(plan) else 0.0


def with_trace_described(rig: Rig, point: Point) -> Point:
    if not point.trace:
        return point
    # More current pulls the drain away from the load's voltage.
    sign = -int(np.sign(rig.load.volts)) * _amplifier_sign(rig, point)
    trace = replace(point.trace, high_pass_hz=_high_pass_hz(rig.plan), current_sign=sign or None)
    return replace(point, trace=trace)


def _high_pass_hz(plan: Plan) -> float | None:
    """As the plan states it. After a step, two corners droop at first as one at their sum does."""
    time_s = coupling_time_s(plan)
    coupling = 1 / (math.tau * time_s) if time_s else 0.0
    for options in stated_options(plan).values():
        if isinstance(options, SR560Options):
            if options.high_pass_hz and options.filter_order == 2:
                return None
            return coupling + (options.high_pass_hz or 0.0)
    return coupling or None


def _amplifier_sign(rig: Rig, point: Point) -> int:
    """From a small tone through the load. It is 0 if the tone does not tell."""
    plan, table = rig.plan, next((each.gain for each in rig.calibrations), None)
    if not (table and point.conductance_s and point.capacitance_f and rig.load.volts):
        return 0
    passed = table.frequency[table.gain >= _PASS_BAND * table.gain.max()]
    hertz = _TONE_HZ if table.is_flat else float(np.clip(_TONE_HZ, passed[0], passed[-1]))
    admittance = complex(point.conductance_s.value, math.tau * hertz * point.capacitance_f.value)
    expected = float(table.gain.max()) / (plan.bench.load_resistance_ohm * admittance)
    volts = min(_TONE_OUTPUT_V / abs(expected), plan.tone.load_amplitude_v, abs(rig.load.volts) / 5)
    rate = min(plan.spectrum.rate_hz, 64 * hertz)
    playing = partial(rig.stimulating, "load")
    route = Route(playing, ("amplified", "stimulus"), output_limit_v(rig), needs_phase=True)
    heard = respond(rig, route, Tone(rate, max(round(rate / hertz), 4), _TONE_CYCLES, volts))
    ratio = heard.ratios.mean() / expected
    return int(np.sign(ratio.real)) if 1 / _AGREEMENT < abs(ratio.real) < _AGREEMENT else 0
