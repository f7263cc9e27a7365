"""Shares many probes among few runs, and keeps one that fails from taking the others with it."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain
from typing import TypeVar

from ._circuits import Probe
from ._run import NetlistError, NgspiceError
from ._values import LeftOut

T = TypeVar("T")
# ngspice's time grows with the square of a netlist's length, and each run reads the library anew.
BATCH = 100
_NO_BIN = re.compile("could not find a valid modelname|can't find model", re.IGNORECASE)
_UNSOLVED = re.compile("converge|timestep too small|iteration limit|singular", re.IGNORECASE)


def run_each(
    run: Callable[[Sequence[Probe]], Sequence[T | LeftOut]], probes: Iterable[Probe]
) -> dict[Probe, T | LeftOut]:
    """The answer for each probe, or why it has none."""
    found: dict[Probe, T | LeftOut] = {}
    for group in _grouped(dict.fromkeys(probes), lambda probe: probe.celsius):
        ordered = list(chain.from_iterable(_grouped(group, _size)))
        for start in range(0, len(ordered), BATCH):
            found |= _isolating(run, ordered[start : start + BATCH])
    return found


def require_any(found: dict[Probe, T | LeftOut]) -> dict[Probe, T | LeftOut]:
    """Where no probe has an answer, the fault is the library's."""
    reasons = [each.reason for each in found.values() if isinstance(each, LeftOut)]
    if reasons and len(reasons) == len(found):
        raise NgspiceError(
            f"ngspice could run no point with this library: {reasons[0]}. Check the section, "
            "the transistor and the devices' sizes, and that the library runs by itself"
        )
    return found


def _isolating(
    run: Callable[[Sequence[Probe]], Sequence[T | LeftOut]], probes: list[Probe]
) -> dict[Probe, T | LeftOut]:
    try:
        return dict(zip(probes, run(probes), strict=True))
    except NetlistError as error:
        said = error.said
    parts = _grouped(probes, _size)
    if len(parts) == 1:
        if len(probes) == 1 or not _UNSOLVED.search(said):
            return dict.fromkeys(probes, LeftOut(_reason(said, probes[0])))
        parts = [probes[: len(probes) // 2], probes[len(probes) // 2 :]]
    return {probe: each for part in parts for probe, each in _isolating(run, part).items()}


def _reason(said: str, probe: Probe) -> str:
    if _NO_BIN.search(said):
        return "the card has no bin for W/L = {:g}/{:g} µm".format(*_size(probe))
    if _UNSOLVED.search(said):
        return "ngspice does not converge at this bias"
    return f"ngspice stopped with: {said}"


def _size(probe: Probe) -> tuple[float, float]:
    return probe.bias.width_um, probe.bias.length_um


def _grouped(probes: Iterable[Probe], key: Callable[[Probe], Hashable]) -> list[list[Probe]]:
    groups = defaultdict(list)
    for probe in probes:
        groups[key(probe)].append(probe)
    return list(groups.values())
