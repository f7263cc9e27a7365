"""The levels and dwell times of one trap, from a trace."""

from dataclasses import fields, replace

import numpy as np

from fetnoise.data import (
    Array,
    Estimate,
    Flags,
    Level,
    Lorentzian,
    TelegraphFit,
    TelegraphTrap,
    TelegraphView,
    TrapView,
    flag,
)
from ._errors import ROUNDS, Choice, best_averaging, dwell_covariance
from ._model import averaged, first_guess, refined
from ._plateaus import mean_error
from ._search import LEAST_DWELL, LEAST_VALUES, candidates

_MOST_VALUES = 2**21
# Values in the shorter dwell time, beyond which finer decoding gains nothing.
_AMPLE_DWELL = 64
_LEAST_TRANSITIONS, _AMPLE_TRANSITIONS = 10, 100
_DOUBTFUL, _USELESS = 0.1, 0.3
# A second signal's step, as a fraction of the first's.
_NEGLIGIBLE_STEP, _HARMFUL_STEP = 0.1, 0.3
_EXCERPT, _HISTOGRAM_BINS = 2000, 100


def fit_telegraph(
    samples: Array, rate: float, unit: str, captured: Level | None = None
) -> TelegraphFit:
    """`samples` are finite, in `unit`. `captured` is the level of the filled trap, if known."""
    fit = _one_trap(samples, rate, unit, captured)
    if fit.step is None:
        return fit
    own = {each.name: getattr(fit, each.name) for each in fields(TelegraphTrap)}
    return replace(fit, traps=(TelegraphTrap(**own),))


def _one_trap(samples: Array, rate: float, unit: str, captured: Level | None) -> TelegraphFit:
    result = TelegraphFit(unit=unit, rate=rate, duration_s=len(samples) / rate)
    choice = _decode(samples)
    if choice is None:
        return replace(result, flags=(flag("no_telegraph"),))
    model = choice.model
    samples = samples[: len(model.values) * model.factor]
    period = model.factor / rate
    result = replace(
        result,
        duration_s=len(samples) / rate,
        resolution_s=period,
        view=_view(choice, period, unit),
    )
    other_levels, spoilt = _other_levels(choice)
    if spoilt:
        return replace(result, flags=other_levels)
    if model.dwells.min() < LEAST_DWELL or (
        choice.dwell_error > _USELESS and model.edges.size >= _LEAST_TRANSITIONS
    ):
        return replace(result, flags=(flag("unresolved_dwells"), *other_levels))
    result = replace(_with_levels(result, choice, samples), flags=other_levels)
    if model.edges.size < _AMPLE_TRANSITIONS:
        needed = f"times need {_LEAST_TRANSITIONS}, and error bars {_AMPLE_TRANSITIONS}"
        few = flag("few_transitions", f"{model.edges.size} seen, where {needed}")
        result = replace(result, flags=(*result.flags, few))
    if model.edges.size < _LEAST_TRANSITIONS:
        return replace(result, transitions=Estimate(model.edges.size, model.edges.size**0.5, "1"))
    return _with_polarity(_with_times(result, choice, period), captured)


def decoded_switching(samples: Array) -> Array:
    """The trap's part of each sample: its step where it is high, and otherwise 0."""
    choice = _decode(samples)
    if choice is None:
        return np.zeros(len(samples))
    switching = np.repeat(choice.plateaus.step * choice.model.path, choice.model.factor)
    return np.pad(switching, (0, len(samples) - len(switching)), "edge")


def _decode(samples: Array) -> Choice | None:
    found = candidates(samples) if len(samples) >= LEAST_VALUES else []
    if not found:
        return None
    start, window = found[0]
    finest = 2 ** int(np.log2(max(1, start.dwells.min() * start.factor / _AMPLE_DWELL)))
    finest = min(finest, len(samples) // LEAST_VALUES // 2 or 1)
    finest = 1 << finest.bit_length() - 1
    samples = samples[: _MOST_VALUES * finest]
    factor = max(finest, start.factor)
    values = averaged(samples, factor)
    guess = first_guess(values, factor, window * start.factor / factor)
    if guess is None:
        return None
    choice = best_averaging(refined(guess, ROUNDS), samples, finest)
    return choice if choice.model.edges.size else None


def _other_levels(choice: Choice) -> tuple[Flags, bool]:
    """A flag if what is left still switches, and whether that spoils the result."""
    model, flat = choice.model, choice.plateaus
    rest = (model.values - flat.step * model.path)[flat.settled > 0]
    # Dwells too short to reach the other level leave bumps about as long as an edge.
    brief = LEAST_DWELL + 4 * flat.edge_time
    # A baseline that followed one long dwell leaves a jump or two.
    rare = max(2, model.edges.size / 200)
    for other, _ in candidates(rest):
        size, dwell = other.step / flat.step, other.dwells.min() * other.factor
        if (
            size < _NEGLIGIBLE_STEP
            or dwell < max(brief, LEAST_DWELL * other.factor)
            or other.edges.size < rare
        ):
            continue
        second = flag("more_levels", f"by {size:.2g} times its step")
        slow = dwell > 30 * model.dwells.max()
        return (second,), size > _HARMFUL_STEP and not slow
    return (), False


def _with_levels(result: TelegraphFit, choice: Choice, samples: Array) -> TelegraphFit:
    model, flat, unit = choice.model, choice.plateaus, result.unit
    # A lost or false dwell lends a little of one level to the other.
    step_sigma = float(np.hypot(flat.step_sigma, choice.dwell_error / 2 * flat.step))
    low, share = float(flat.baseline.mean()), float(model.path.mean())
    wander = mean_error(model.values - flat.step * model.path)
    about = samples.reshape(-1, model.factor) - (flat.baseline + flat.step * model.path)[:, None]
    power = np.einsum("ij,ij->i", about, about)[flat.settled > 0] / model.factor
    noise = float(np.sqrt(power.mean()))
    return replace(
        result,
        high=Estimate(low + flat.step, float(np.hypot(wander, (1 - share) * step_sigma)), unit),
        low=Estimate(low, float(np.hypot(wander, share * step_sigma)), unit),
        step=Estimate(flat.step, step_sigma, unit),
        noise=Estimate(noise, mean_error(power) / (2 * noise) if noise else 0.0, unit),
    )


def _with_times(result: TelegraphFit, choice: Choice, period: float) -> TelegraphFit:
    model, step = choice.model, result.step
    assert step is not None
    # Lost or false transitions change both times by the same factor.
    covariance = dwell_covariance(model) + choice.dwell_error**2
    times = choice.dwells * period
    shares = times / times.sum()

    def estimate(value: float, powers: Array, unit: str, more: float = 0.0) -> Estimate:
        """`powers` are the slopes of its logarithm against those of the two times."""
        return Estimate(value, value * float(np.sqrt(powers @ covariance @ powers + more**2)), unit)

    # Machlup, "Noise in semiconductors: spectrum of a two-parameter random signal".
    speed, density_unit = float(np.sum(1 / times)), f"{result.unit}^2/Hz"
    plateau = 4 * step.value**2 / (float(times.sum()) * speed**2)
    predicted = Lorentzian(
        estimate(plateau, 2 * shares[::-1] - shares, density_unit, 2 * step.relative_sigma),
        estimate(speed / (2 * np.pi), shares[::-1], "Hz"),
        density_unit,
    )
    return replace(
        result,
        low_time_s=estimate(float(times[0]), np.array([1.0, 0.0]), "s"),
        high_time_s=estimate(float(times[1]), np.array([0.0, 1.0]), "s"),
        transitions=estimate(2 * result.duration_s / float(times.sum()), shares, "1"),
        predicted=predicted,
        flags=result.flags + _doubts(choice),
    )


def _doubts(choice: Choice) -> Flags:
    model, flags = choice.model, []
    if choice.dwell_error > _DOUBTFUL:
        flags.append(flag("short_dwells", f"by {choice.dwell_error:.0%}"))
    lengths = np.diff(model.edges)
    for dwells in (lengths[::2], lengths[1::2]):
        # Past the shortest ones, which get lost, an exponential's spread equals its mean.
        cut = dwells.mean() / 3
        beyond = dwells[dwells > cut] - cut
        if abs(beyond.std() / beyond.mean() - 1) > 0.1 + 4 / np.sqrt(beyond.size):
            flags.append(flag("not_exponential"))
            break
    return tuple(flags)


def _with_polarity(result: TelegraphFit, captured: Level | None) -> TelegraphFit:
    """A captured carrier lowers the current's magnitude, which only a DC-coupled current shows."""
    assert result.high and result.low and result.step
    middle = (result.high.value + result.low.value) / 2
    if captured is None and result.unit == "A" and abs(middle) > 1.5 * result.step.value:
        captured = "low" if middle > 0 else "high"
    if captured is None:
        return replace(result, flags=(*result.flags, flag("unknown_polarity")))
    times = (result.high_time_s, result.low_time_s)
    emission, capture = times if captured == "high" else times[::-1]
    return replace(result, captured=captured, capture_s=capture, emission_s=emission)


def _view(choice: Choice, period: float, unit: str) -> TelegraphView:
    model, flat = choice.model, choice.plateaus
    states = model.path[:_EXCERPT].copy()
    counts, edges = np.histogram(model.values - flat.baseline, _HISTOGRAM_BINS)
    steady = model.values - flat.baseline + flat.baseline.mean()
    pairs = np.arange(0, len(steady) - 1, len(steady) // _EXCERPT + 1)
    dwells, high = np.diff(model.edges) * period, model.path[model.edges[:-1].astype(int)] > 0
    bins = np.linspace(0, dwells.max(initial=period), 31)
    highs, lows = (np.histogram(dwells[each], bins)[0].astype(float) for each in (high, ~high))
    return TelegraphView(
        levels=flat.baseline.mean() + np.array([0, flat.step]),
        lag_from=steady[pairs],
        lag_to=steady[pairs + 1],
        traps=(TrapView(states=states, dwell_edges_s=bins, high_counts=highs, low_counts=lows),),
        time_s=(np.arange(len(states)) + 0.5) * period,
        samples=model.values[:_EXCERPT].copy(),
        decoded=flat.baseline[:_EXCERPT] + flat.step * states,
        states=states,
        histogram_values=(edges[1:] + edges[:-1]) / 2 + flat.baseline.mean(),
        histogram_counts=counts.astype(float),
        unit=unit,
    )
