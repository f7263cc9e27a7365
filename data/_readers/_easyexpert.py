"""Keysight B1500 EasyEXPERT exports: with a keyword before every row, or before the header's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .._records._flags import flag
from .._records._values import Flags
from ._curves import BIASES, Steps, split_steps
from ._headings import parse_heading, plain_name
from ._metadata import COMPLIANCE, parse_polarity, plain_number
from ._table import Row, Table, find_tables
from ._units import fold

Settings = dict[str, tuple[str, ...]]

_PARAMETERS = ("testparameter", "dutparameter", "deviceparameter")
_DATA = ("dataname", "datavalue")
_OTHER_HEADER = ("setuptitle", "metadata", "analysissetup", "dimension1", "dimension2")
_DOTTED = re.compile(r"[A-Za-z]+(?:\.[A-Za-z]\w*)+")


def is_easyexpert(rows: Sequence[Row]) -> bool:
    return any(plain_name(row.cells[0]) in ("setuptitle", "dataname") for row in rows[:1000])


def easyexpert_tables(source: str, rows: Sequence[Row], separator: str) -> list[Table]:
    tables = []
    for number, record in enumerate(_records(rows), 1):
        parameters, others, flags = _take_parameters([*map(_keywords_first, record)])
        settings, data = _sort_rows(others)
        stated = _stated(parameters)
        for table in find_tables(source, data, separator):
            metadata = {**table.metadata, **stated, **_constants(settings)}
            table = replace(table, metadata=metadata, si_units=True, part=str(number))
            tables += _in_steps(replace(table, flags=table.flags + flags), settings, stated)
    return tables


def _records(rows: Sequence[Row]) -> Iterator[list[Row]]:
    record: list[Row] = []
    for row in rows:
        if plain_name(row.cells[0]) == "setuptitle" and record:
            yield record
            record = []
        record.append(row)
    yield record


def _keywords_first(row: Row) -> Row:
    """A spreadsheet may have moved the columns, of the header as of the readings."""

    def rank(cell: str) -> int:
        if cell.lower() in (*_PARAMETERS, *_DATA, *_OTHER_HEADER):
            return 0
        return 1 if cell.lower().startswith(("channel.", "measurement.")) else 2

    return row._replace(cells=tuple(sorted(row.cells, key=rank)))


def _take_parameters(record: Sequence[Row]) -> tuple[dict[str, str], list[Row], Flags]:
    """An application test's rows of names, each above a row of values; and the other rows."""
    parameters: dict[str, str] = {}
    others = []
    unpaired: list[int] = []
    names: list[str] = []
    for row in record:
        cells = [fold(cell).rstrip(".") for cell in row.cells]
        if names and ("name", "value") in zip(names, cells, strict=False):
            parameters.update(zip(names, row.cells, strict=False))
            unpaired.pop()
            names = []
        elif {"name", "value"} & {*cells} and not any(map(_DOTTED.fullmatch, cells)):
            names = cells
            unpaired.append(row.line)
        else:
            others.append(row)
    return parameters, others, (flag("unread_header", f"line {unpaired[0]}"),) if unpaired else ()


def _sort_rows(record: Sequence[Row]) -> tuple[Settings, list[Row]]:
    """A classic test's settings, and the rows of the table."""
    settings: Settings = {}
    keyed: list[Row] = []
    others: list[Row] = []
    for row in record:
        prefixed = plain_name(row.cells[0]) in _PARAMETERS and len(row.cells) > 1
        first, *values = row.cells[prefixed:]
        key = plain_name(first)
        if key in _DATA:
            # A point that was not measured keeps its place among the steps.
            keyed.append(Row(row.line, tuple(values) if any(values) else ("nan", "nan")))
        elif prefixed or key in _OTHER_HEADER or _DOTTED.fullmatch(first):
            while values and not values[-1]:
                values.pop()
            settings[first.lower()] = tuple(values)
        else:
            others.append(row)
    return settings, keyed or others


def _stated(parameters: dict[str, str]) -> dict[str, str]:
    stated = parameters | {"temperature (C)": parameters.get("temp", "")}
    stated[COMPLIANCE] = ";".join(parameters.get(name, "") for name in ("idmax", "idlimit"))
    # For a p-channel device the library's tests force the negative of what was typed.
    polarity = parameters.get("polarity", "")
    is_p = plain_number(polarity) == -1 or parse_polarity(polarity) == "p"
    if is_p and not any(parameters.get(name, "").startswith("-") for name in ("vd", "vdstop")):
        for name, text in parameters.items():
            role = parse_heading(re.sub("start$|stop$", "", name)).role
            if role in BIASES and (volts := plain_number(text)):
                stated[name] = repr(-volts)
    for name, text in list(stated.items()):
        if name.endswith("start") and text == stated.get(f"{name[:-5]}stop"):
            stated.setdefault(name[:-5], text)
    return stated


def _channels(settings: Settings, function: str) -> dict[int, str]:
    """The voltage's name of each channel that has this function and does not force a current."""
    modes = dict(enumerate(settings.get("channel.mode", ())))
    pairs = zip(settings.get("channel.vname", ()), settings.get("channel.func", ()), strict=False)
    return {
        index: name
        for index, (name, own) in enumerate(pairs)
        if own.upper() == function and not modes.get(index, "").upper().startswith("I")
    }


def _constants(settings: Settings) -> dict[str, str]:
    functions = [each.upper() for each in settings.get("channel.func", ())]
    constant = [index for index, function in enumerate(functions) if function == "CONST"]
    modes = dict(enumerate(settings.get("channel.mode", ())))

    def by_channel(key: str) -> dict[int, str]:
        values = settings.get(f"measurement.bias.{key}", ())
        if len(values) == len(constant):
            return dict(zip(constant, values, strict=True))
        return dict(enumerate(values)) if len(values) > max(constant, default=0) else {}

    levels, limits = by_channel("source"), by_channel("compliance")
    stated = {}
    for index, name in _channels(settings, "CONST").items():
        stated[name] = "0" if modes.get(index, "").upper() == "COMMON" else levels.get(index, "")
        if parse_heading(name).role == "vd":
            stated[COMPLIANCE] = limits.get(index, "")
    if any(parse_heading(name).role == "vd" for name in _channels(settings, "VAR2").values()):
        stated[COMPLIANCE] = ";".join(settings.get("measurement.secondary.compliance", ()))
    return stated


def _in_steps(table: Table, settings: Settings, stated: dict[str, str]) -> list[Table]:
    """Checks the number of rows, and tells the secondary sweep's steps apart."""

    def setting(key: str) -> float | None:
        return plain_number(next(filter(None, settings.get(key, ())), ""))

    levels = int(setting("dimension2") or setting("measurement.secondary.count") or 1) or 1
    points = setting("dimension1") or len(table.rows) / levels
    if len(table.rows) < round(points * levels, 0) or points % 1:
        short = flag("cut_off", f"{len(table.rows)} rows, fewer than its header announces")
        table = replace(table, flags=(*table.flags, short))
    start, step = (setting(f"measurement.secondary.{key}") for key in ("start", "step"))
    name = next(iter(_channels(settings, "VAR2").values()), "")
    steps = Steps(name, start or 0.0, step or 0.0, levels)
    if start is None or step is None:
        steps = _stepped_parameter(table, stated) or Steps("", 0.0, 0.0, levels)
    announced = max(0, int(setting("dimension1") or 0)) if steps.levels == levels > 1 else 0
    return split_steps(table, steps, announced) if levels > 0 else [table]


def _stepped_parameter(table: Table, stated: dict[str, str]) -> Steps | None:
    """From an application test's VdStart, VdStop and VdStep, or the like."""
    recorded = {heading.role for heading in table.headings}
    for name in (key.removesuffix("start") for key in stated if key.endswith("start")):
        role = parse_heading(name).role
        if role in BIASES and role not in recorded and name not in stated:
            ends = (stated.get(name + end, "") for end in ("start", "stop", "step"))
            return Steps.between(name, *ends)
    return None
