"""The levels of a trace and the traps that make them."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Estimate, Flags, Level, TelegraphFit, TelegraphTrap, flag
from ._count import counted
from ._errors import ROUNDS, Choice, best_averaging
from ._independence import other_levels
from ._model import refined
from ._plateaus import mean_error
from ._search import LEAST_VALUES
from ._starts import sharpened
from ._traps import is_resolved, measured_traps
from ._view import decoded_view, plain_view


def fit_telegraph(
    samples: Array, rate: float, unit: str, captured: Level | None = None
) -> TelegraphFit:
    """`samples` are finite, in `unit`. `captured` is the level of a filled trap, if known."""
    return fit_with_switching(samples, rate, unit, captured)[0]


def fit_with_switching(
    samples: Array, rate: float, unit: str, captured: Level | None = None
) -> tuple[TelegraphFit, Array]:
    """The fit, and the traps' part of each sample: the steps of those that are high."""
    choice = _decode(samples)
    if choice is None:
        flags, view = (flag("no_telegraph"),), plain_view(samples, 1 / rate, unit)
        result = TelegraphFit(unit=unit, rate=rate, duration_s=len(samples) / rate, flags=flags)
        return replace(result, view=view), np.zeros(len(samples))
    levels = other_levels(choice)
    # The tail of a filtered edge passes for further levels.
    if levels[0] and (sharp := sharpened(samples)) is not None:
        again = _decode(sharp)
        if again and len(again.model.steps) > 1 and not (verdict := other_levels(again))[1]:
            choice, levels = again, verdict
    switching = np.repeat(choice.plateaus.steps @ choice.model.paths, choice.model.factor)
    result = _described(choice, levels, samples[: len(switching)], rate, unit, captured)
    return result, np.pad(switching, (0, len(samples) - len(switching)), "edge")


def _decode(samples: Array) -> Choice | None:
    found = counted(samples) if len(samples) >= LEAST_VALUES else None
    if found is None:
        return None
    model, finest = found
    used = samples[: len(model.values) * model.factor]
    choice = best_averaging(refined(model, ROUNDS), used, finest)
    return choice if any(each.size for each in choice.model.edges) else None


def _described(
    choice: Choice,
    levels: tuple[Flags, bool],
    samples: Array,
    rate: float,
    unit: str,
    captured: Level | None,
) -> TelegraphFit:
    period = choice.model.factor / rate
    result = TelegraphFit(unit=unit, rate=rate, duration_s=len(samples) / rate, resolution_s=period)
    flags, spoilt = levels
    if not spoilt and not any(is_resolved(choice)):
        flags, spoilt = (flag("unresolved_dwells"), *flags), True
    if spoilt:
        order = list(range(len(choice.model.steps)))
        return replace(result, flags=flags, view=decoded_view(choice, order, period, unit))
    captured = captured or _filled_level(choice, unit)
    traps = measured_traps(choice, period, unit, captured)
    place, clearest = next(iter(traps.items()))
    flags += tuple(each for trap in traps.values() for each in trap.flags)
    if clearest.predicted and not captured:
        flags += (flag("unknown_polarity"),)
    return replace(
        _with_levels(result, choice, samples, place, clearest),
        step=clearest.step,
        high_time_s=clearest.high_time_s,
        low_time_s=clearest.low_time_s,
        captured=captured if clearest.predicted else None,
        capture_s=clearest.capture_s,
        emission_s=clearest.emission_s,
        transitions=clearest.transitions,
        predicted=clearest.predicted,
        traps=tuple(traps.values()),
        view=decoded_view(choice, list(traps), period, unit),
        flags=flags,
    )


def _filled_level(choice: Choice, unit: str) -> Level | None:
    """A captured carrier lowers the current's magnitude, which only a DC-coupled current shows."""
    span = choice.plateaus.steps.sum()
    middle = choice.plateaus.baseline.mean() + span / 2
    if unit != "A" or abs(middle) <= 1.5 * span:
        return None
    return "low" if middle > 0 else "high"


def _with_levels(
    result: TelegraphFit, choice: Choice, samples: Array, place: int, trap: TelegraphTrap
) -> TelegraphFit:
    """The two levels of the `trap` at `place` in the model, with the others at their means."""
    model, flat, unit, step = choice.model, choice.plateaus, result.unit, trap.step
    switching, share = flat.steps @ model.paths, float(model.paths[place].mean())
    low = float(flat.baseline.mean() + switching.mean()) - share * step.value
    wander = mean_error(model.values - step.value * model.paths[place])
    about = samples.reshape(-1, model.factor) - (flat.baseline + switching)[:, None]
    power = np.einsum("ij,ij->i", about, about)[flat.settled > 0] / model.factor
    noise = float(np.sqrt(power.mean()))
    return replace(
        result,
        high=Estimate(low + step.value, float(np.hypot(wander, (1 - share) * step.sigma)), unit),
        low=Estimate(low, float(np.hypot(wander, share * step.sigma)), unit),
        noise=Estimate(noise, mean_error(power) / (2 * noise) if noise else 0.0, unit),
    )
