"""Whether the fitted traps are independent, and all that switches in the trace."""

from itertools import permutations

import numpy as np

from fetnoise.data import Flags, flag
from ._chain import Posterior
from ._errors import Choice
from ._plateaus import mean_error
from ._search import LEAST_DWELL, candidates
from ._starts import jumps

# A further signal's step, as a fraction of the smallest trap's.
_NEGLIGIBLE_STEP, _HARMFUL_STEP = 0.1, 0.3
# A coupling counts if it is so many standard deviations, and also large enough to matter:
# the share of transitions that it moves, or the share of a step.
_SIGNIFICANT = 5.0
_MOVED_TRANSITIONS, _CHANGED_STEP = 0.15, 0.1
_FEWEST_EDGES = 20
# An unexplained jump lasts most of so many values, and is so many times the noise.
_LASTING, _CLEAR_JUMP, _FEWEST_JUMPS = 7, 3.0, 8


def other_levels(choice: Choice) -> tuple[Flags, bool]:
    """A flag if the levels are no sum of the traps' steps, and whether that spoils the result."""
    if len(choice.model.steps) > 1:
        posterior = choice.model.chain.posterior()
        for pair in permutations(range(len(choice.model.steps)), 2):
            if _times_depend(posterior, *pair):
                return (flag("more_levels", "one trap's times depend on another's state"),), True
            if _step_depends(choice, posterior, *pair):
                return (flag("more_levels", "one trap's step depends on another's state"),), True
    return _still_switching(choice)


def _times_depend(posterior: Posterior, trap: int, other: int) -> bool:
    """Pearson's test of the trap's transitions, counted apart for each state of the other."""
    own, others = posterior.bits[[trap, other]]
    flips = (posterior.moves * (own[:, None] != own)).sum(axis=1)
    cells = (2 * own + others).astype(int)
    seen, time = (
        np.bincount(cells, each).reshape(2, 2) + 1e-9
        for each in (flips, posterior.moves.sum(axis=1))
    )
    expected = time * (seen.sum(axis=1) / time.sum(axis=1))[:, None]
    # One is added so that a single transition in a rare state proves nothing.
    significant = np.sum((seen - expected) ** 2 / (expected + 1)) > _SIGNIFICANT**2
    moved = abs(seen - expected).sum(axis=1) / seen.sum(axis=1)
    return bool(significant and moved.max() > _MOVED_TRANSITIONS)


def _step_depends(choice: Choice, posterior: Posterior, trap: int, other: int) -> bool:
    """Whether the level with both traps high is off the sum of their steps."""
    from scipy.ndimage import uniform_filter1d

    # A few edges cannot show how far noise moves a step.
    if trap > other or min(choice.model.edges[each].size for each in (trap, other)) < _FEWEST_EDGES:
        return False
    model, flat, high = choice.model, choice.plateaus, posterior.high
    both = posterior.bits[trap] * posterior.bits[other] @ posterior.chances
    rows = np.vstack([high, both, model.baseline + model.levelled - model.baseline.mean()])
    rows = rows[:, flat.settled > 0]
    rows -= uniform_filter1d(rows, int(min(model.window, rows.shape[1])))
    # What is left of the product, and of the values, after the sum of steps.
    sums, rest = rows[:-2], rows[-2:]
    product, values = rest - np.linalg.lstsq(sums @ sums.T, sums @ rest.T)[0].T @ sums
    leverage = product @ product + 1e-9
    excess = product @ values / leverage
    sigma = mean_error(product * (values - excess * product)) * len(values) / leverage
    return bool(
        abs(excess) > max(_SIGNIFICANT * sigma, _CHANGED_STEP * flat.steps[[trap, other]].min())
    )


def _still_switching(choice: Choice) -> tuple[Flags, bool]:
    model, flat = choice.model, choice.plateaus
    rest = (model.values - flat.steps @ model.paths)[flat.settled > 0]
    # Dwells too short to reach the other level leave bumps about as long as an edge.
    brief = LEAST_DWELL + 4 * flat.edge_times.max()
    # A baseline that followed one long dwell leaves a jump or two.
    rare = max(2, sum(each.size for each in model.edges) / 200)
    for other, _ in candidates(rest):
        size, dwell = other.steps[0] / flat.steps.min(), other.dwells.min() * other.factor
        if (
            size < _NEGLIGIBLE_STEP
            or dwell < max(brief, LEAST_DWELL * other.factor)
            or other.edges[0].size < rare
        ):
            continue
        further = flag(
            "more_levels", f"a further signal switches by {size:.2g} times the least step"
        )
        slow = dwell > 30 * model.dwells.max()
        return (further,), bool(size > _HARMFUL_STEP and not slow)
    if (count := _unexplained_jumps(choice)) >= max(_FEWEST_JUMPS, rare):
        return (flag("more_levels", f"{count} jumps are no trap's"),), False
    return (), False


def _unexplained_jumps(choice: Choice) -> int:
    """Lasting jumps beyond the decoded ones: under fast drift, the baseline hides a slow trap."""
    model, steps = choice.model, choice.plateaus.steps
    places, changes = jumps(model.values)
    around = places.astype(int)[:, None] + np.arange(-_LASTING, _LASTING)
    rest = (model.values - steps @ model.paths).take(around, mode="clip")
    before, after = np.median(rest.reshape(-1, 2, _LASTING), axis=2).T
    # A rounded edge falls short of the decoded jump, so only an excess counts.
    least = max(_HARMFUL_STEP * steps.min(), _CLEAR_JUMP * model.noise)
    return int(np.sum((after - before) * np.sign(changes) > least))
