"""The card's noise over the whole range of biases that a designer may give the transistor."""

import numpy as np

from fetnoise.data import Bin, InputError
from .._ngspice import CardBasis, CardBias, Evaluator
from ._levels import Basis

# Processes are rated near this field: 1.8 V on 4.1 nm, and 3.3 V on 7.7 nm.
_RATED_V_PER_M, _HIGHEST_RATED_V = 4.35e8, 5.0
_LINEAR_V, _GATE_STEPS = 0.05, 21


def whole_range(measured: list[CardBias], evaluator: Evaluator) -> tuple[Basis, float]:
    """At the shortest and longest size, linear and saturated; and the highest voltage."""
    rated = min(_RATED_V_PER_M * evaluator.transistor.bins[0].oxide_m, _HIGHEST_RATED_V)
    highest = max(round(rated, 1), *(max(b.drain_v, b.gate_v or 0) for b in measured))
    ends = (pick(measured, key=lambda bias: bias.length_um) for pick in (min, max))
    biases = [
        CardBias(width, length, drain, temperature_k=measured[0].temperature_k, gate_v=float(gate))
        for width, length in dict.fromkeys((end.width_um, end.length_um) for end in ends)
        for drain in (_LINEAR_V, highest)
        for gate in np.linspace(0, highest, _GATE_STEPS)
    ]
    ran = [
        (bias, card)
        for bias, card in zip(biases, evaluator.basis(biases), strict=True)
        if isinstance(card, CardBasis) and min(card.a, card.w) > 0
    ]
    if not ran:
        raise InputError(f"the card gives no flicker noise up to {highest:g} V; check --transistor")
    return basis_of([bias for bias, _ in ran], [card for _, card in ran], evaluator), highest


def basis_of(biases: list[CardBias], cards: list[CardBasis], evaluator: Evaluator) -> Basis:
    bins = [bin_of(bias, evaluator) for bias in biases]
    return Basis(
        terms=np.array([(card.a, card.b, card.c) for card in cards]),
        weak=np.array([card.w for card in cards]),
        kit=np.array([(each.noia, each.noib, each.noic) for each in bins]),
        other=np.array([card.other_flicker for card in cards]),
    )


def bin_of(bias: CardBias, evaluator: Evaluator) -> Bin:
    transistor = evaluator.transistor
    if found := transistor.bin_for(bias.width_um, bias.length_um):
        return found
    size = f"{bias.width_um:g}/{bias.length_um:g} µm"
    raise InputError(f"{transistor.name} has no bin for {size}; check the size and --transistor")
