"""Several fits side by side.

A fit is hundreds of small numpy calls, which run about a tenth faster when one step is done for
many spectra in a row. So a fit yields between its steps. The results are the same.
"""

from collections.abc import Generator, Sequence
from typing import TypeVar

T = TypeVar("T")

Steps = Generator[None, None, T]


def in_step(jobs: Sequence[Steps[T]]) -> list[T]:
    """Take a step of each job in turn, until all have returned."""
    results: dict[int, T] = {}
    while len(results) < len(jobs):
        for place, job in enumerate(jobs):
            if place not in results:
                try:
                    next(job)
                except StopIteration as end:
                    results[place] = end.value
    return [results[place] for place in range(len(jobs))]
