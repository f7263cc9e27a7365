"""Which sightings are of one trap.

A trap's step and times change smoothly. Each way of joining the sightings into tracks is scored by
how well every track foretells its next sighting, and the likeliest few are carried along (Reid,
"An algorithm for tracking multiple targets"). What they disagree on is unsure.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fetnoise.data import Array

# A new trap appears in one sighting of twenty, with a step anywhere in 3 e-folds and times in 8.
_NEW = math.log(0.05 / (3 * 8 * 8))
_MISSED = math.log(0.3)
_RIVAL_ODDS, _HOPELESS_ODDS, _MOST_CARRIED = 20.0, 1e5, 100
_REMEMBERED = 5
# Student's t with these degrees of freedom forgives a sighting whose errors are too small.
_FREEDOM = 8
# How far ln step, ln(τ_c/τ_e) and ln τ_e may be off a smooth curve, beyond their errors.
_ROUGHNESS = np.array([0.03, 0.05, 0.05])

Members = tuple[int, ...]


@dataclass(frozen=True)
class Mark:
    """ln step, ln(τ_c/τ_e) and ln τ_e at `x`. Marks of one `frame` are of different traps."""

    frame: int
    x: float
    values: Array
    sigmas: Array


@dataclass(frozen=True)
class Motion:
    """What is usual for each of the three: its slope against x, and the factor of x²."""

    slope: tuple[float, float, float]
    slope_sigma: tuple[float, float, float]
    bend_sigma: tuple[float, float, float]


@dataclass(frozen=True)
class Track:
    """Places among the marks: the likeliest `members`, and those that no rival takes away."""

    members: Members
    sure: Members


def find_tracks(marks: Sequence[Mark], motion: Motion) -> list[Track]:
    """`marks` come in the order of their frames, which are numbered along x."""

    @cache
    def fit(last: Members, place: int) -> float:
        return _log_likelihood([marks[each] for each in last], marks[place], motion)

    def extended(
        tracks: tuple[Members, ...], place: int
    ) -> Iterator[tuple[float, tuple[Members, ...]]]:
        yield _NEW, (*tracks, (place,))
        for number, track in enumerate(tracks):
            if marks[track[-1]].frame != marks[place].frame:
                joined = (*tracks[:number], (*track, place), *tracks[number + 1 :])
                yield fit(track[-_REMEMBERED:], place), joined

    carried: list[tuple[float, tuple[Members, ...]]] = [(0.0, ())]
    for place in range(len(marks)):
        grown = [
            (score + gain, new) for score, old in carried for gain, new in extended(old, place)
        ]
        carried = _within(sorted(grown, reverse=True)[:_MOST_CARRIED], _HOPELESS_ODDS)
    best, *rivals = (tracks for _, tracks in _within(carried, _RIVAL_ODDS))
    return [Track(members, _agreed(members, rivals)) for members in best]


def _within(
    ranked: list[tuple[float, tuple[Members, ...]]], odds: float
) -> list[tuple[float, tuple[Members, ...]]]:
    return [each for each in ranked if each[0] >= ranked[0][0] - math.log(odds)]


def _agreed(members: Members, rivals: Sequence[Sequence[Members]]) -> Members:
    sure = set(members)
    for tracks in rivals:
        sure = max((sure.intersection(track) for track in tracks), key=len)
    return tuple(sorted(sure))


def _log_likelihood(earlier: Sequence[Mark], mark: Mark, motion: Motion) -> float:
    """Of `mark`, under a parabola through the earlier ones that is held to the usual motion."""
    run = np.array([each.x - mark.x for each in earlier])
    design = np.vander(run, 3, increasing=True)
    total = _MISSED * min(2, mark.frame - earlier[-1].frame - 1)
    for kind, rough in enumerate(_ROUGHNESS):
        values = np.array([each.values[kind] for each in earlier]) - motion.slope[kind] * run
        weight = 1 / (np.array([each.sigmas[kind] for each in earlier]) ** 2 + rough**2)
        prior = np.diag([0.0, motion.slope_sigma[kind] ** -2, motion.bend_sigma[kind] ** -2])
        covariance = np.linalg.inv(design.T * weight @ design + prior)
        miss = mark.values[kind] - covariance[0] @ (design.T @ (weight * values))
        variance = covariance[0, 0] + mark.sigmas[kind] ** 2 + rough**2
        total -= (_FREEDOM + 1) / 2 * math.log1p(miss**2 / variance / _FREEDOM)
        total -= math.log(math.tau * variance) / 2
    return total
