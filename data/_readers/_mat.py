"""A MATLAB file's variables as tables, in which equally long vectors stand side by side."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._records._values import InputError
from ._arrays import check_size, number_rows
from ._curves import BIASES, in_part, split_curves
from ._headings import Heading, parse_heading, plain_name
from ._mat_file import Place, Variable, read_variables
from ._table import Row, Table, statements
from ._units import DENSITIES, parse_unit

Arrays = dict[Heading, NDArray[Any]]
Texts = dict[str, list[str]]
Column = tuple[Heading, NDArray[Any]]

_COLUMN_NAMES = re.compile(r"(?:col(?:umn)?|var(?:iable)?)?(?:s|names|headers?|headings|labels)")
_ROLES_BY_UNIT = {
    "Hz": ("frequency",),
    "V": ("vg", *BIASES),
    "A": ("id", "is"),
    **dict.fromkeys(DENSITIES, ("density", None)),
}


def mat_tables(source: str, raw: bytes) -> list[Table]:
    """Each structure that holds vectors is a part, and so is each matrix that stands alone."""
    variables = read_variables(source, raw)
    numbers = {place: each for place, each in variables.items() if isinstance(each, np.ndarray)}
    check_size(source, sum(each.size for each in numbers.values()))
    groups: dict[Place, dict[str, NDArray[Any]]] = defaultdict(dict)
    for place, each in numbers.items():
        if each.size > 1 and each.ndim < 3:
            groups[place[:-1]][place[-1]] = each
    tables = []
    for group, arrays in groups.items():
        texts, metadata = _surroundings(variables, group, set(groups))
        named = {_take_heading(name, texts): each for name, each in arrays.items()}
        for name, columns in _side_by_side(named, texts):
            headings = _with_loose_units([heading for heading, _ in columns], texts)
            table = Table(source, headings, number_rows([each for _, each in columns]), metadata)
            part = ".".join(filter(None, (*group, name)))
            tables += [in_part(each, part, each.part) for each in split_curves(table)]
    if not tables:
        names = ", ".join(repr(".".join(place)[:40]) for place in list(variables)[:8])
        raise InputError(
            f"{source}: no two real vectors of one length are among its variables ({names}); "
            "save plain arrays, not a table object, or give a time trace to psd"
        )
    return tables


def _surroundings(
    variables: Mapping[Place, Variable], group: Place, groups: set[Place]
) -> tuple[Texts, dict[str, str]]:
    """The texts and settings that hold for a structure: all but those of other measurements."""
    texts: Texts = {}
    metadata: dict[str, str] = {}

    def owner(place: Place) -> Place:
        """The innermost structure that holds both this variable and vectors."""
        inner = (place[:n] for n in range(len(place) - 1, 0, -1))
        return next((outer for outer in inner if any(g[: len(outer)] == outer for g in groups)), ())

    # The nearest come last, and so win.
    for place in sorted(variables, key=lambda place: len(owner(place))):
        value, within = variables[place], owner(place)
        if value is None or group[: len(within)] != within:
            continue
        if isinstance(value, list):
            texts[key := "_".join(place[len(within) :])] = value
            metadata |= statements(Row(0, (text,)) for text in value)
            if len(value) == 1 and "unit" not in key.lower():
                metadata[place[-1]] = value[0]
        elif value.size == 1:
            metadata[place[-1]] = f"{value.item():.12e}"
    for name in list(metadata):
        if (unit := _take_heading(name, texts).unit_text) != parse_heading(name).unit_text:
            metadata[f"{name} ({unit})"] = metadata.pop(name)
    return texts, metadata


def _side_by_side(arrays: Arrays, texts: Texts) -> Iterator[tuple[str, list[Column]]]:
    """Each table's columns, and its name if it is one matrix."""
    by_length: dict[int, list[Column]] = defaultdict(list)
    for heading, vector in arrays.items():
        if vector.ndim == 1:
            by_length[vector.size].append((heading, vector))
    for heading, matrix in arrays.items():
        if matrix.ndim == 1:
            continue
        upright = matrix if len(matrix) >= matrix.shape[1] else matrix.T
        if len(upright) in by_length:
            labels = _curve_labels(arrays, upright)
            for label, curve in zip(labels, upright.T, strict=True):
                labelled = replace(heading, text=f"{heading.text} ({label})")
                by_length[len(upright)].append((labelled, curve))
        else:
            listed = (
                each for key, each in texts.items() if _COLUMN_NAMES.fullmatch(plain_name(key))
            )
            width = upright.shape[1]
            names = next((each for each in listed if len(each) == width), [""] * width)
            yield heading.text, list(zip(map(parse_heading, names), upright.T, strict=True))
    yield from (("", columns) for columns in by_length.values() if len(columns) > 1)


def _curve_labels(arrays: Arrays, curves: NDArray[Any]) -> list[str]:
    """A matrix's columns are at the biases of the one vector that has a value for each."""
    count = curves.shape[1]
    biases = [
        (heading, values)
        for heading, values in arrays.items()
        if values.shape == (count,) and heading.role in ("vg", *BIASES)
    ]
    if len(biases) != 1 or count == len(curves):
        return [str(number + 1) for number in range(count)]
    heading, values = biases[0]
    return [f"{heading.name} = {value:.9f} {heading.unit_text}".strip() for value in values]


def _take_heading(name: str, texts: Texts) -> Heading:
    """With the unit in a variable such as Id_unit, unit_Id or units.Id, which leaves `texts`."""
    heading, own = parse_heading(name), re.escape(name)
    for key in [key for key, each in texts.items() if len(each) == 1]:
        if re.fullmatch(f"(?:.*_)?(?:{own}_?units?|units?_?{own})", key, re.IGNORECASE):
            heading = replace(heading, unit_text=texts.pop(key)[0])
    return heading


def _with_loose_units(headings: list[Heading], texts: Texts) -> tuple[Heading, ...]:
    """A unit that is not named after its variable goes to the columns of its kind."""
    stated = [each for key, each in texts.items() if "unit" in key.lower()]
    loose = [text for each in stated for text in each if text]
    units = [_fitting(heading, loose) for heading in headings]
    if not any(heading.text for heading in headings):
        units[-1] = " or ".join(loose)
        units = next((each for each in stated if len(each) == len(headings)), units)
    return tuple(
        replace(heading, unit_text=heading.unit_text or unit)
        for heading, unit in zip(headings, units, strict=True)
    )


def _fitting(heading: Heading, units: list[str]) -> str:
    """Several units, or one that is not understood, are kept so that a refusal names them."""
    fitting = []
    for text in dict.fromkeys(units):
        unit = parse_unit(text)
        roles = _ROLES_BY_UNIT.get(unit.base, ("gain",)) if unit else ("density", "id")
        if heading.text and heading.role in roles:
            fitting.append(text)
    return " or ".join(fitting)
