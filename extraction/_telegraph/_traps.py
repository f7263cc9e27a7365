"""Each trap's step and times with their errors, or the reason why they are withheld."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Estimate, Level, Lorentzian, TelegraphTrap, flag
from ._errors import USELESS, Choice, dwell_covariances
from ._search import LEAST_DWELL

_LEAST_TRANSITIONS, _AMPLE_TRANSITIONS = 10, 100
_DOUBTFUL = 0.1
# Beyond so many times the error of counting its dwells, a trap is not told from another.
_CONFUSED = 2.5


def is_resolved(choice: Choice) -> list[bool]:
    """For each trap, whether the rate, bandwidth and noise let its dwells be seen."""
    model = choice.model
    return [
        dwells.min() >= LEAST_DWELL and (error <= USELESS or edges.size < _LEAST_TRANSITIONS)
        for dwells, error, edges in zip(model.dwells, choice.dwell_errors, model.edges, strict=True)
    ]


def measured_traps(
    choice: Choice, period: float, unit: str, captured: Level | None
) -> dict[int, TelegraphTrap]:
    """The traps by their places in the model; first the clearest, whose times are best known."""
    covariances = dwell_covariances(choice.model)
    withheld = [_is_withheld(choice, *each) for each in enumerate(covariances)]
    doubts = np.array([np.trace(each) for each in covariances]) + 2 * choice.dwell_errors**2
    traps = {}
    for number, place in enumerate(np.lexsort([doubts, withheld]).tolist(), 1):
        # A lost or false dwell lends a little of one level to the other.
        step, error = float(choice.plateaus.steps[place]), choice.dwell_errors[place]
        sigma = float(np.hypot(choice.plateaus.step_sigmas[place], error / 2 * step))
        name = f"trap {number}" if len(covariances) > 1 else ""
        flags = _doubts(choice, place, covariances[place], name)
        trap = TelegraphTrap(step=Estimate(step, sigma, unit), unit=unit, flags=flags)
        if not withheld[place]:
            # Lost or false transitions change both times by the same factor.
            times, covariance = choice.dwells[place] * period, covariances[place] + error**2
            trap = _with_times(trap, times, covariance, len(choice.model.values) * period, captured)
        elif (seen := choice.model.edges[place].size) < _LEAST_TRANSITIONS:
            trap = replace(trap, transitions=Estimate(seen, seen**0.5, "1"))
        traps[place] = trap
    return traps


def _is_withheld(choice: Choice, place: int, covariance: Array) -> bool:
    few = choice.model.edges[place].size < _LEAST_TRANSITIONS
    return few or not is_resolved(choice)[place] or _is_confused(choice, place, covariance)


def _is_confused(choice: Choice, place: int, covariance: Array) -> bool:
    model = choice.model
    counting = model.dwells[place].sum() / len(model.values)
    return len(model.steps) > 1 and bool(np.diag(covariance).max() > _CONFUSED**2 * counting)


def _doubts(choice: Choice, place: int, covariance: Array, name: str) -> tuple[str, ...]:
    edges, error, flags = choice.model.edges[place], choice.dwell_errors[place], []
    if not is_resolved(choice)[place]:
        return (flag("unresolved_dwells", name),)
    subject = f"{name}, " if name else ""
    if edges.size < _AMPLE_TRANSITIONS:
        needed = f"times need {_LEAST_TRANSITIONS}, and error bars {_AMPLE_TRANSITIONS}"
        flags.append(flag("few_transitions", f"{subject}{edges.size} seen, where {needed}"))
    if edges.size < _LEAST_TRANSITIONS:
        return tuple(flags)
    if _is_confused(choice, place, covariance):
        return (*flags, flag("traps_alike", name))
    if error > _DOUBTFUL:
        flags.append(flag("short_dwells", f"{subject}by {error:.0%}"))
    lengths = np.diff(edges)
    if not (_is_exponential(lengths[::2]) and _is_exponential(lengths[1::2])):
        flags.append(flag("not_exponential", name))
    return tuple(flags)


def _is_exponential(dwells: Array) -> bool:
    """Past the shortest dwells, which get lost, an exponential's spread equals its mean."""
    cut = dwells.mean() / 3
    beyond = dwells[dwells > cut] - cut
    return bool(abs(beyond.std() / beyond.mean() - 1) <= 0.1 + 4 / np.sqrt(beyond.size))


def _with_times(
    trap: TelegraphTrap, times: Array, covariance: Array, duration: float, captured: Level | None
) -> TelegraphTrap:
    """`times` are low and high, and `covariance` is that of their logarithms."""
    step, shares = trap.step, times / times.sum()

    def estimate(value: float, powers: Array, unit: str, more: float = 0.0) -> Estimate:
        """`powers` are the slopes of its logarithm against those of the two times."""
        return Estimate(value, value * float(np.sqrt(powers @ covariance @ powers + more**2)), unit)

    low, high = (estimate(float(times[side]), np.eye(2)[side], "s") for side in (0, 1))
    # Machlup, "Noise in semiconductors: spectrum of a two-parameter random signal".
    speed, density_unit = float(np.sum(1 / times)), f"{trap.unit}^2/Hz"
    plateau = 4 * step.value**2 / (float(times.sum()) * speed**2)
    predicted = Lorentzian(
        estimate(plateau, 2 * shares[::-1] - shares, density_unit, 2 * step.relative_sigma),
        estimate(speed / (2 * np.pi), shares[::-1], "Hz"),
        density_unit,
    )
    if captured:
        emission, capture = (high, low) if captured == "high" else (low, high)
        trap = replace(trap, capture_s=capture, emission_s=emission)
    transitions = estimate(2 * duration / float(times.sum()), shares, "1")
    return replace(
        trap, low_time_s=low, high_time_s=high, transitions=transitions, predicted=predicted
    )
