"""The card's transfer curves: the current at a gate voltage, and the gate voltage for a current."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from fetnoise.data import Array
from ._batches import require_any, run_each
from ._circuits import STEPS, Circuits, Probe
from ._values import CardBias, LeftOut

# A card that needs a gate voltage further than this from the measured one is of another device.
_REACH_V = 0.6
_ANY_GATE_V = (-0.5, 5.5)
# Currents are interpolated as asinh(I / this): a logarithm that passes through zero.
_LINEAR_BELOW_A = 1e-14


def currents_at_gates(circuits: Circuits, biases: Sequence[CardBias]) -> Array:
    """One sweep serves all the biases that differ only in gate voltage."""
    gates = np.array([bias.gate_v for bias in biases], dtype=float)
    curves = defaultdict(list)
    for n, bias in enumerate(biases):
        if _is_complete(bias) and math.isfinite(gates[n]):
            curves[replace(bias, gate_v=None, current_a=None)].append(n)
    rows_of = {
        Probe(bias, gates[rows].min(), np.ptp(gates[rows])): rows for bias, rows in curves.items()
    }
    currents = np.full(len(biases), np.nan)
    for probe, swept in run_each(circuits.sweep, rows_of).items():
        if not isinstance(swept, LeftOut):
            shares = (gates[rows_of[probe]] - probe.gate_v) / (probe.span_v or 1)
            currents[rows_of[probe]] = _LINEAR_BELOW_A * np.sinh(_spline(swept)(shares))
    return currents


def set_gates(circuits: Circuits, biases: Sequence[CardBias]) -> list[Probe | LeftOut]:
    """Each bias with the gate voltage that gives its current, or with its own if it has none."""
    asked = [_search(bias) for bias in biases]
    searches = [p for p in asked if isinstance(p, Probe) and p.span_v]
    swept = require_any(run_each(circuits.sweep, searches))
    return [_match(p, swept[p]) if isinstance(p, Probe) and p.span_v else p for p in asked]


def _is_complete(bias: CardBias) -> bool:
    positive = bias.width_um, bias.length_um, bias.temperature_k
    return all(0 < x < math.inf for x in positive) and math.isfinite(bias.drain_v + bias.body_v)


def _search(bias: CardBias) -> Probe | LeftOut:
    gate = bias.gate_v if bias.gate_v is not None and math.isfinite(bias.gate_v) else None
    if not _is_complete(bias):
        return LeftOut("its size, temperature, drain voltage or body voltage is not known")
    if bias.current_a is None:
        return LeftOut("it has no current or gate voltage") if gate is None else Probe(bias, gate)
    if not (0 < bias.current_a < math.inf and bias.drain_v > 0):
        return LeftOut("no current flows forward through it")
    low, high = _ANY_GATE_V if gate is None else (gate - _REACH_V, gate + _REACH_V)
    return Probe(bias, low, high - low)


def _match(search: Probe, swept: Array | LeftOut) -> Probe | LeftOut:
    if isinstance(swept, LeftOut):
        return swept
    current, spline = search.bias.current_a or 0, _spline(swept)
    # Leakage rises again below threshold, and falling mobility can bend the curve down at the top.
    rising = np.flatnonzero((swept[:-1] < current) & (current <= swept[1:]))
    if not rising.size:
        return LeftOut(
            f"{current:.3g} A is beyond the card's reach: it gives {swept.min():.3g} to "
            f"{swept.max():.3g} A for gate voltages from {search.gate_v:.3g} to "
            f"{search.gate_v + search.span_v:.3g} V"
        )
    fine = np.linspace(STEPS[rising[0]], STEPS[rising[0] + 1], 65)
    share = float(np.interp(math.asinh(current / _LINEAR_BELOW_A), spline(fine), fine))
    return Probe(search.bias, search.gate_v + share * search.span_v)


def _spline(currents: Array) -> CubicSpline:
    return CubicSpline(STEPS, np.arcsinh(currents / _LINEAR_BELOW_A))
