"""What the points say size by size: the DC distance, the corners, and whether the model follows."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, DcDistance, Flags, NoiseCorner, flag
from ..._campaign._lot_spectra import FEWEST_DIES
from ..._campaign._pooled_noise import PERCENTILES
from ..._stats._random_effects import Rows
from ..._stats._skewed import percentile, skewed_mean
from .._few_traps import bias_class
from .._ngspice import CardBias, Evaluator
from .._summaries import deviation
from ._levels import Levels
from ._matched import Matched

# A source-measure unit sets a voltage about this well.
_GATE_ERROR_V = 1e-3
_FAR_THRESHOLD_V, _FAR_CURRENT = 0.03, 0.3
# The least g_m/I_D, in 1/V, at which a gate voltage says more of the threshold than the mobility.
_NEAR_THRESHOLD = 3.0
_ONE_DRAIN = 1.25
_MISFIT = 0.15


def dc_distances(matched: Matched, evaluator: Evaluator) -> tuple[tuple[DcDistance, ...], Flags]:
    """From the points that have both a gate voltage and a current."""
    pairs = zip(matched.biases, matched.cards, strict=True)
    known = [(bias, card.kit) for bias, card in pairs if bias.current_a and bias.gate_v is not None]
    if not known:
        return (), (flag("dc_not_compared"),)
    biases = [bias for bias, _ in known]
    currents = evaluator.currents([replace(bias, current_a=None) for bias in biases])
    ratio = currents / np.array([bias.current_a for bias in biases])
    shift = np.array([(bias.gate_v or 0.0) - card.gate_v for bias, card in known])
    efficiency = np.array([card.transconductance_s / card.current_a for _, card in known])
    sign, found = 1 if evaluator.transistor.polarity == "n" else -1, []
    for rows in _groups(curves := _curves(biases)):
        if not len(run := rows[ratio[rows] > 0]):
            continue
        # Where g_m/I_D is highest, the mobility matters least.
        lowest = rows[efficiency[rows] >= efficiency[rows].max() / 2]
        threshold = skewed_mean(shift[lowest], _GATE_ERROR_V).estimate("V")
        width, length, drain = curves[rows[0]]
        found.append(
            DcDistance(
                width_um=width,
                length_um=length,
                drain_voltage_v=sign * drain,
                points=len(rows),
                threshold_shift_v=threshold if efficiency[rows].max() >= _NEAR_THRESHOLD else None,
                current=deviation(np.log(ratio[run])),
            )
        )
    shifts = [each.threshold_shift_v.value for each in found if each.threshold_shift_v]
    worst, rms = max(shifts, key=abs, default=0), max((d.current.rms for d in found), default=0)
    said = f"up to {worst * 1e3:+.0f} mV, and {rms * 100:.0f} % rms in current"
    far = abs(worst) > _FAR_THRESHOLD_V or rms > _FAR_CURRENT
    return tuple(found), (flag("card_dc_differs", said),) if far else ()


def noise_corners(
    biases: list[CardBias], levels: Levels, model: Array
) -> tuple[tuple[NoiseCorner, ...], Flags]:
    """Each die counts once, with the mean of measured/model over its points."""
    corners, short = [], []
    for rows in _groups((bias.width_um, bias.length_um) for bias in biases):
        die = np.unique(levels.device[rows], return_inverse=True)[1]
        factors = np.bincount(die, (levels.value / model)[rows]) / np.bincount(die)
        width, length, missing = biases[rows[0]].width_um, biases[rows[0]].length_um, False
        for share in PERCENTILES.values():
            found = percentile(factors, share)
            if not found or found.value <= 0:
                missing = True
                continue
            found = found.with_shared_error(float(levels.shared[rows].mean()))
            corners.append(
                NoiseCorner(
                    width_um=width,
                    length_um=length,
                    dies=len(factors),
                    percentile=round(100 * share),
                    factor=found.estimate("1"),
                    factor_from=max(found.low, 0.0),
                    factor_to=found.high,
                )
            )
        if missing and len(factors) >= FEWEST_DIES:
            short.append(f"{len(factors)} of {width:g}/{length:g} µm")
    return tuple(corners), (flag("few_dies", ", ".join(short)),) if short else ()


def misfit(matched: Matched, levels: Levels, model: Array) -> Flags:
    """Dies may scatter as they like, but their mean at each size and bias must follow the model."""
    pairs = zip(_curves(matched.biases), matched.points, strict=True)
    keys = ((*curve, bias_class(p)) for curve, p in pairs)
    ratio, own, excess = levels.value / model, levels.own / model, []
    for rows in _groups(keys):
        mean = skewed_mean(ratio[rows], own[rows])
        excess.append(max((mean.value - 1) ** 2 - (2 * mean.sigma) ** 2, 0))
    beyond = math.sqrt(np.mean(excess))
    said = f"by {beyond * 100:.0f} % rms beyond their errors"
    return (flag("unified_misfit", said),) if beyond > _MISFIT else ()


def _curves(biases: list[CardBias]) -> list[tuple[float, float, float]]:
    """Size and drain voltage. One that sags with the current counts as the highest nearby."""
    named, top = {}, math.inf
    for drain in sorted({bias.drain_v for bias in biases}, reverse=True):
        named[drain] = top = drain if drain * _ONE_DRAIN < top else top
    return [(b.width_um, b.length_um, float(f"{named[b.drain_v]:.3g}")) for b in biases]


def _groups(keys: Iterable[Hashable]) -> list[Rows]:
    rows = defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return [np.array(each) for each in rows.values()]
