"""A record as it was taken, with its hum, its droop and its pauses, and the traps in it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, InputError, Level, TelegraphFit, flag
from ._check import check_telegraph
from ._cleaning import Cleaning
from ._fit import fit_with_switching
from ._search import LEAST_VALUES

# Joining two stretches adds half a false transition at most, so this biases the times by 2 %.
_PAUSES_PER_TRANSITION = 0.04
_MOST_REFITS = 4


def telegraph_in_record(
    stretches: Sequence[Array],
    length: int,
    rate: float,
    unit: str,
    captured: Level | None,
    coupling_hz: float | None = None,
) -> TelegraphFit:
    """`stretches` are even samples between pauses, and the start of a record of `length`.

    `coupling_hz` is the corner of its AC coupling, if that is known.
    """
    result, values = _cleaned_fit(Cleaning.first(stretches, rate, unit, coupling_hz), captured)
    transitions = result.transitions.value if result.transitions else 0.0
    if len(stretches) - 1 > _PAUSES_PER_TRANSITION * transitions:
        longest = max(stretches, key=len)
        if len(longest) < LEAST_VALUES:
            raise InputError(
                f"the trace pauses {len(stretches) - 1:,} times, too often to time a trap across "
                f"the pauses, and its longest stretch has {len(longest)} samples; "
                f"record {LEAST_VALUES} at least without a pause"
            )
        result, values = _cleaned_fit(Cleaning.first([longest], rate, unit, coupling_hz), captured)
        alone = flag("longest_stretch", f"{len(values):,} of {length:,} samples")
        result, length = replace(result, flags=(*result.flags, alone)), len(values)
    return check_telegraph(result, values, length)


def _cleaned_fit(cleaning: Cleaning, captured: Level | None) -> tuple[TelegraphFit, Array]:
    """The decoded traps show the hum and the droop better, and the reverse, so they take turns."""
    rate, unit = cleaning.rate, cleaning.unit
    result, switching = fit_with_switching(cleaning.values, rate, unit, captured)
    for turn in range(_MOST_REFITS):
        if not np.ptp(switching):
            break
        better = cleaning.with_droop_after(switching)
        if not turn or better is not cleaning:
            better = better.with_hum_beside(switching)
        if better is cleaning:
            break
        cleaning = better
        result, switching = fit_with_switching(cleaning.values, rate, unit, captured)
    return cleaning.named_in(result), cleaning.values
