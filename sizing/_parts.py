"""A designed transistor as equal parts that fit a bin of the user's library.

Every part is an instance of its own, since a subcircuit may silently ignore `m=`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from fetnoise.data import SizedTransistor, Transistor

MOST_PARTS = 2000


@dataclass(frozen=True)
class Parts:
    """So many `fingers` in parallel, each made of `segments` in series."""

    transistor: Transistor
    fingers: int
    segments: int
    width_um: float
    length_um: float

    def lines(self, sized: SizedTransistor, drain: str, gate: str, source: str) -> Iterator[str]:
        for finger in range(self.fingers):
            labels = self._labels(sized.name, finger)
            nodes = [drain, *(f"n{label}" for label in labels[1:]), source]
            for label, upper, lower in zip(labels, nodes, nodes[1:], strict=False):
                yield self.transistor.instance(
                    label, upper, gate, lower, source, self.width_um, self.length_um
                )

    def first_finger(self, name: str) -> list[str]:
        """The names that ngspice gives its MOSFETs."""
        return [each for label in self._labels(name, 0) for each in self.transistor.mosfets(label)]

    def _labels(self, name: str, finger: int) -> list[str]:
        return [f"{name[1:]}_{finger}_{segment}" for segment in range(self.segments)]


def in_parts(transistor: Transistor, sized: SizedTransistor) -> Parts | None:
    """The longest parts, and then the widest, since short channels are noisier for their area."""
    found = []
    for each in transistor.bins:
        fingers = max(1, math.ceil(sized.width_um * 1e-6 / each.wmax_m))
        segments = max(1, math.ceil(sized.length_um * 1e-6 / each.lmax_m))
        size = (sized.width_um / fingers, sized.length_um / segments)
        if fingers * segments <= MOST_PARTS and transistor.bin_for(*size):
            found.append(Parts(transistor, fingers, segments, *size))
    return min(found, key=lambda parts: (parts.segments, parts.fingers), default=None)
