"""Values that all files share, and names that are one but for their blanks."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._readers._manifest_row import (
    NAMES,
    NUMBERS,
    ManifestRow,
    cell_value,
    column_named,
    names_a_file,
    parse_choices,
)
from .._records._values import InputError
from ._kind import Kind
from ._name_numbers import numbers_at

_OF_SPECTRA = ("averages", "quantity", "bandwidth")
_OF_TRACES = ("rate", "channel")
# What describes a noise measurement, and so no sweep.
OF_NOISE = (
    *_OF_SPECTRA,
    *_OF_TRACES,
    *("gain", "floor", "gain_columns", "floor_columns", "units", "columns"),
    *("gate_voltage_v", "drain_current_a", "transconductance_s"),
)
_NOT_FOR = {"sweep": OF_NOISE, "spectrum": _OF_TRACES, "trace": (*_OF_SPECTRA, "columns")}
_SWEEP_ROLES = ("vg", "id", "is", "vd", "vb", "vs")
_ZERO_WIDTH = re.compile("[\u00ad\u180e\u200b-\u200f\u2060\ufeff]")


def common_values(written: Mapping[str, object], folder: Path) -> dict[str, Any]:
    """By column. Files are looked for in `folder` and in the working directory."""
    values = {}
    for word, given in written.items():
        name, cell = column_named(word, "--set"), str(given).strip()
        try:
            values[name] = _value(name, cell, folder)
        except ValueError as cause:
            raise InputError(f"--set {name}: {cell!r} {cause}; correct it") from None
    return values


def _value(name: str, cell: str, folder: Path) -> Any:
    if name in NUMBERS:
        whole = [each.value for each in numbers_at(cell, 0, name) if each.end == len(cell)]
        if len(whole) > 1:
            raise ValueError(f"may be {whole[0]:g} or {whole[1]:g}")
        if whole:
            return whole[0]
    places = [cell_value(name, cell, ".", each) for each in (folder, Path())]
    if places[0] is None:
        raise ValueError("gives no value")
    if not any(isinstance(place, Path) for place in places):
        return places[0]
    files = [place for place in places if isinstance(place, Path) and names_a_file(place)]
    if not files:
        raise ValueError(f"is no file in {folder} or in the working directory")
    if files[0].resolve() != files[-1].resolve():
        raise ValueError(f"may be {files[0].resolve()} or {files[-1].resolve()}")
    return files[0]


def with_common(
    rows: Sequence[ManifestRow], kinds: Sequence[Kind], common: Mapping[str, Any]
) -> tuple[list[ManifestRow], list[str]]:
    """The rows with their blanks filled, and a remark for each value that gave way to a row's."""
    some_biased = any(map(is_biased, rows))
    filled, overruled = [], Counter[str]()
    for row, kind in zip(rows, kinds, strict=True):
        # Among files with no headings, a sweep is the one with no bias of its own.
        is_sweep = kind == "sweep" or (kind == "table" and some_biased and not is_biased(row))
        barred = _NOT_FOR.get("sweep" if is_sweep else kind, ())
        own = {name: value for name, value in common.items() if name not in barred}
        if "columns" in common and kind != "trace":
            own["columns"] = _own_choices(common["columns"], is_sweep)
        blank = {name: value for name, value in own.items() if getattr(row, name) is None}
        filled.append(replace(row, **blank) if blank else row)
        overruled.update(name for name in own if own[name] not in (None, getattr(filled[-1], name)))
    return filled, [
        f"--set {name} is not used for {count} of the files, which have a value of their own."
        for name, count in overruled.items()
    ]


def is_biased(row: ManifestRow) -> bool:
    return row.gate_voltage_v is not None or row.drain_current_a is not None


def _own_choices(cell: str, is_sweep: bool) -> str | None:
    choices = (parse_choices(cell) or {}).items()
    own = (f"{role}={name}" for role, name in choices if (role in _SWEEP_ROLES) == is_sweep)
    return ";".join(own) or None


def with_one_spelling(rows: Sequence[ManifestRow]) -> list[ManifestRow]:
    """Names that differ only in their kinds of blank all get the spelling with plain blanks."""
    spellings = defaultdict(set)
    for row in rows:
        for column in NAMES:
            name = getattr(row, column) or ""
            spellings[column, plain_blanks(name)].add(name)
    plain = {
        (column, name): tidy
        for (column, tidy), names in spellings.items()
        for name in names
        if name and len(names) > 1
    }

    def respelt(row: ManifestRow) -> ManifestRow:
        keys = [key for column in NAMES if (key := (column, getattr(row, column))) in plain]
        names: dict[str, Any] = {key[0]: plain[key] or None for key in keys}
        names["device"] = names.get("device") or row.device
        return replace(row, **names)

    return [respelt(row) for row in rows] if plain else list(rows)


def plain_blanks(name: str) -> str:
    # macOS spells the accents in a file's name with separate characters.
    return " ".join(_ZERO_WIDTH.sub("", unicodedata.normalize("NFC", name)).split())
