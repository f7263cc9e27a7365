"""How many traps a trace holds.

A trap is added while the trace still switches without it. Each trap must make the trace e³⁰ times
as likely as the others do with a Gaussian process of any spectrum, so 1/f noise and drift add none.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fetnoise.data import Array
from ._model import Model, averaged, first_guess, refined, rescaled
from ._plateaus import echoes
from ._search import LEAST_DWELL, LEAST_EVIDENCE, LEAST_VALUES, candidates, evidence
from ._starts import jumps, starts_from_jumps

MOST_TRAPS = 3
_MOST_VALUES = 2**21
# Values in the shorter dwell time, beyond which finer decoding gains nothing.
_AMPLE_DWELL = 64
# Starts are compared on a stretch of so many values, or of so many cycles of the slowest trap.
_TRIAL_VALUES, _TRIAL_CYCLES = 2**14, 30
_ROUNDS = 6
# A "trap" with more than this share of its transitions on another's edges is their shape.
_ECHO = 0.5
# Steps within this many natural logarithms of each other may be one trap's.
_ALIKE, _MOST_REPAIRS = 0.5, 3


def counted(samples: Array) -> tuple[Model, int] | None:
    """The model with the number of traps that the test picks, and the finest useful averaging."""
    best = _one_trap(samples)
    model = best or _seed(samples)
    while model and len(model.steps) < MOST_TRAPS:
        repaired, other = _with_remainder(model, samples)
        best = repaired if best is model else best
        model = _with_another(repaired, other, samples)
        if model and _is_better(model, best, samples):
            best = model
    return (best, min(best.factor, _finest(best, len(samples)))) if best else None


def _finest(model: Model, size: int) -> int:
    ample = int(model.dwells.min() * model.factor / _AMPLE_DWELL)
    return 1 << max(1, min(ample, size // LEAST_VALUES // 2)).bit_length() - 1


def _one_trap(samples: Array) -> Model | None:
    """The best trap in the trace's start, fitted roughly to the whole."""
    found = candidates(samples)
    if not found:
        return None
    start, window = found[0]
    finest = _finest(start, len(samples))
    factor = max(finest, start.factor)
    values = averaged(samples[: _MOST_VALUES * finest], factor)
    guess = first_guess(values, factor, window * start.factor / factor)
    return guess and refined(guess, _ROUNDS)


def _seed(samples: Array) -> Model | None:
    """Several traps of like speed may blur every pair of levels, but their jumps still show."""
    values = samples[:_MOST_VALUES]
    guess = first_guess(values, 1, len(values)) if jumps(values)[0].size else None
    return guess and refined(guess, _ROUNDS)


def _with_remainder(model: Model, samples: Array) -> tuple[Model, Model | None]:
    """The model, and the best trap in what it leaves.

    A baseline that followed one of a trap's dwells leaves that trap's step, so the model is first
    started again from the remainder's levels.
    """
    samples = samples[: len(model.values) * model.factor]
    for repairs in range(_MOST_REPAIRS + 1):
        other = _one_trap(samples - np.repeat(model.steps @ model.paths, model.factor))
        if not other or repairs == _MOST_REPAIRS:
            break
        if abs(np.log(model.steps / other.steps)).min() > _ALIKE:
            break
        levels = rescaled(other, samples, model.factor)
        commoner = levels.baseline + other.steps * other.paths.mean().round()
        start = replace(model, baseline=commoner, window=max(levels.window, 4 * model.window))
        if evidence(again := refined(start, _ROUNDS)) < evidence(model) + LEAST_EVIDENCE:
            break
        model = again
    return model, other


def _with_another(model: Model, other: Model | None, samples: Array) -> Model | None:
    """The likeliest model with one more trap, if what `model` leaves has `other`, or jumps."""
    if other is None and not jumps(model.values - model.steps @ model.paths)[0].size:
        return None
    starts = []
    if other:
        samples = samples[: len(other.values) * other.factor]
        model = rescaled(model, samples, min(model.factor, other.factor))
        other = rescaled(other, samples, model.factor)
        steps, leaving = np.append(model.steps, other.steps), [*model.leaving, *other.leaving]
        starts = [replace(other, steps=steps, leaving=np.array(leaving))]
    size = _trial_size(starts[0] if starts else model)
    starts += starts_from_jumps(other or model, len(model.steps) + 1, size)
    return next(_winners(starts, size), None)


def _trial_size(model: Model) -> int:
    return int(max(_TRIAL_VALUES, _TRIAL_CYCLES * model.dwells.sum(axis=1).max()))


def _winners(starts: list[Model], size: int) -> Iterator[Model]:
    """The starts are fitted to `size` values, and the worse half drops out every few rounds."""
    field = [(start.head(size), start) for start in starts]
    while len(field) > 1:
        field = [(refined(trial, _ROUNDS), start) for trial, start in field]
        field.sort(key=lambda each: -each[0].chain.posterior().log_likelihood)
        field = field[: len(field) // 2]
    for trial, start in field:
        trial = refined(trial, _ROUNDS)
        if len(trial.values) == len(start.values):
            yield trial
        else:
            baseline = start.baseline + np.mean(trial.baseline - start.baseline[:size])
            noise = max(start.noise, trial.noise)
            whole = replace(start, baseline=baseline, steps=trial.steps, noise=noise)
            yield refined(replace(whole, leaving=trial.leaving), _ROUNDS)


def _has_stumps(model: Model) -> bool:
    """Whether a brief "trap" is only larger ones' dwells, too short to reach their full step."""
    transitions = 2 / model.dwells.sum(axis=1)
    # Such a dwell can leave a false one at each of its two edges.
    too_short = 2 * transitions * (LEAST_DWELL / model.dwells).sum(axis=1)
    return any(
        dwells.min() < LEAST_DWELL and own < too_short[model.steps > step].sum()
        for step, dwells, own in zip(model.steps, model.dwells, transitions, strict=True)
    )


def _is_better(model: Model, best: Model | None, samples: Array) -> bool:
    if model.dwells.min(axis=1).max() < LEAST_DWELL or echoes(model).max() > _ECHO:
        return False
    if _has_stumps(model):
        return False
    size, needed = min(_trial_size(model), len(model.values)), LEAST_EVIDENCE * len(model.steps)
    if best:
        if best.factor != model.factor:
            best = refined(rescaled(best, samples[: size * model.factor], model.factor), _ROUNDS)
        needed += max(0.0, evidence(best.head(size)) - LEAST_EVIDENCE * len(best.steps))
    return evidence(model.head(size)) > needed
