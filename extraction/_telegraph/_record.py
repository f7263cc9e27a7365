"""A record as it was taken, with its hum and its pauses, made fit for the search for a trap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, InputError, Level, TelegraphFit, flag
from fetnoise.dsp import Hum, find_hum
from ._check import check_telegraph
from ._fit import decoded_switching, fit_telegraph
from ._search import LEAST_VALUES

# Joining two stretches adds half a false transition at most, so this biases the times by 2 %.
_PAUSES_PER_TRANSITION = 0.04


def telegraph_in_record(
    stretches: Sequence[Array], length: int, rate: float, unit: str, captured: Level | None
) -> TelegraphFit:
    """`stretches` are even samples between pauses, and the start of a record of `length`."""
    cleaned, hums = zip(*(_without_hum(each, rate, unit) for each in stretches), strict=True)
    values = np.concatenate(cleaned) if len(cleaned) > 1 else cleaned[0]
    result = fit_telegraph(values, rate, unit, captured)
    transitions = result.transitions.value if result.transitions else 0.0
    if len(cleaned) - 1 > _PAUSES_PER_TRANSITION * transitions:
        values = max(cleaned, key=len)
        if len(values) < LEAST_VALUES:
            raise InputError(
                f"the trace pauses {len(cleaned) - 1:,} times, too often to time a trap across the "
                f"pauses, and its longest stretch has {len(values)} samples; "
                f"record {LEAST_VALUES} at least without a pause"
            )
        result = fit_telegraph(values, rate, unit, captured)
        alone = flag("longest_stretch", f"{len(values):,} of {length:,} samples")
        result, length = replace(result, flags=(*result.flags, alone)), len(values)
    if hum := max(filter(None, hums), key=lambda each: len(each.wave), default=None):
        result = _with_hum(result, hum)
    return check_telegraph(result, values, length)


def _without_hum(samples: Array, rate: float, unit: str) -> tuple[Array, Hum | None]:
    hum = find_hum(samples, rate, unit)
    if hum is None:
        return samples, None
    # The trap has power at the hum's frequencies too, which must stay in the trace.
    switching = decoded_switching(samples - hum.wave)
    hum = find_hum(samples - switching, rate, unit) or hum
    return samples - hum.wave, hum


def _with_hum(result: TelegraphFit, hum: Hum) -> TelegraphFit:
    lines = ", ".join(f"{n * hum.frequency_hz.value:.1f}" for n in hum.harmonics[:6])
    more = " and above" if len(hum.harmonics) > 6 else ""
    removed = flag("hum_removed", f"{hum.rms.value:.2g} {result.unit} rms at {lines} Hz{more}")
    return replace(result, hum_hz=hum.frequency_hz, hum_rms=hum.rms, flags=(removed, *result.flags))
