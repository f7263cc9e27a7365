"""What the figures need of a trace, small enough to store."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array, TelegraphView, TrapView
from ._chain import state_bits
from ._errors import Choice

_EXCERPT, _HISTOGRAM_BINS, _DWELL_BINS = 2000, 100, 24


def plain_view(values: Array, period: float, unit: str) -> TelegraphView:
    """Of `values`, `period` seconds apart, in which nothing was decoded."""
    start = values[:_EXCERPT].copy()
    # Centred first, since the bins must differ even where the values hardly do.
    counts, edges = np.histogram(values - values[0], _HISTOGRAM_BINS)
    pairs = np.arange(0, len(values) - 1, len(values) // _EXCERPT + 1)
    return TelegraphView(
        time_s=(np.arange(len(start)) + 0.5) * period,
        samples=start,
        decoded=np.full(len(start), values.mean()),
        states=np.zeros(len(start)),
        histogram_values=values[0] + (edges[1:] + edges[:-1]) / 2,
        histogram_counts=counts.astype(float),
        lag_from=values[pairs],
        lag_to=values[pairs + 1],
        unit=unit,
    )


def decoded_view(choice: Choice, order: list[int], period: float, unit: str) -> TelegraphView:
    """`order` lists the model's traps as the result does."""
    model, flat = choice.model, choice.plateaus
    lowest = flat.baseline.mean()
    traps = tuple(_trap_view(model.paths[each], period) for each in order)
    return replace(
        plain_view(model.values - flat.baseline + lowest, period, unit),
        samples=model.values[:_EXCERPT].copy(),
        decoded=flat.baseline[:_EXCERPT] + flat.steps @ model.paths[:, :_EXCERPT],
        states=traps[0].states,
        levels=lowest + flat.steps[order] @ state_bits(len(order)),
        traps=traps,
    )


def _trap_view(path: Array, period: float) -> TrapView:
    edges = np.flatnonzero(np.diff(path)) + 1
    dwells, is_high = np.diff(edges), path[edges[:-1]] > 0
    # Dwells are whole numbers of values, so the bins end halfway between those.
    bins = np.unique(np.geomspace(1, dwells.max(initial=1) + 1, _DWELL_BINS + 1).round()) - 0.5
    high, low = (np.histogram(dwells[each], bins)[0].astype(float) for each in (is_high, ~is_high))
    return TrapView(
        states=path[:_EXCERPT].copy(),
        dwell_edges_s=bins * period,
        high_counts=high,
        low_counts=low,
    )
