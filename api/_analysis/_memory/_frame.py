"""A long table, with a row for each reading, is cut into its sweeps and spectra."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fetnoise.data import InputError, PointResult, to_row
from ..._common import finite_columns
from ._arrays import FEWEST_READINGS
from ._entries import (
    COLUMNS,
    Entry,
    naming,
    refuse_unknown,
    spectrum_entry,
    sweep_entry,
)

if TYPE_CHECKING:
    import pandas as pd

_SPECTRUM, _SWEEP = ["frequency_hz", "density"], ["gate_voltage_v", "drain_current_a"]
_OF_EACH_BIN = ["averages", "floor"]
# They mean nothing for a sweep, so a table of both kinds may have them on every row.
_OF_SPECTRA = {
    "averages",
    "floor",
    "gain",
    "quantity",
    "units",
    "transconductance_s",
    "transconductance_s_sigma",
}
# They only tell curves apart.
_LABELS = ["point_row", "sweep_number"]


def table_entries(
    table: "pd.DataFrame", common: Mapping[str, Any], floor_removed: bool | None
) -> Iterator[Entry]:
    table = _own_columns(table, common)
    readings = table.reindex(columns=_SPECTRUM)
    in_spectrum = readings.notna().any(axis=1).to_numpy()
    for columns, rows in _curves(table[~in_spectrum], _SWEEP, _OF_SPECTRA):
        given = {name: value for name, value in common.items() if name not in _OF_SPECTRA} | columns
        device = given.pop("device", None)
        with naming(device, given):
            readings_of_sweep = _readings(rows, _SWEEP)
        yield sweep_entry(device, readings_of_sweep[0], readings_of_sweep[1], given)
    for columns, rows in _curves(table[in_spectrum], _SPECTRUM, set(_OF_EACH_BIN)):
        given = {**common, **columns}
        device = given.pop("device", None)
        with naming(device, given):
            frequency, density = _readings(rows, _SPECTRUM)
            for name in (
                name for name in _OF_EACH_BIN if name in rows and rows[name].notna().any()
            ):
                (given[name],) = _readings(rows, [name])
            if "floor" in rows and np.any(given.get("floor", 0)):
                density = density + given["floor"] * _is_removed(floor_removed)
        yield spectrum_entry(device, frequency, density, given)


def _own_columns(table: "pd.DataFrame", common: Mapping[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    try:
        table = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"give a DataFrame, or columns of one length by name ({error})") from None
    if table.empty:
        raise InputError("the table has no rows")
    if any(name is not None for name in table.index.names):
        table = table.reset_index([n for n in table.index.names if n and n not in table.columns])
    # `Results.spectra()` has a column `unit`.
    table = table.rename(columns={"unit": "units"})
    if twice := [*table.columns[table.columns.duplicated()], *(set(table) & set(common))]:
        raise InputError(f"the column {twice[0]} is given twice: keep one")
    known = [*COLUMNS, *_SPECTRUM, *_LABELS]
    results = to_row(PointResult, None)
    refuse_unknown([name for name in table if name not in results], known)
    refuse_unknown(common, COLUMNS)
    return table[[name for name in table if name in known]]


def _curves(
    table: "pd.DataFrame", readings: list[str], ignored: set[str]
) -> Iterator[tuple[dict[str, Any], "pd.DataFrame"]]:
    """Each curve's rows, after the columns that describe it."""
    keys = [name for name in table if name not in {*readings, *_SPECTRUM, *ignored}]
    if table.empty:
        return
    try:
        numbers = (
            table.groupby(keys, dropna=False, sort=False, observed=True).ngroup() if keys else None
        )
    except TypeError:
        raise InputError("each cell of the table must be one number or one text") from None
    groups = [table] if numbers is None else (rows for _, rows in table.groupby(numbers.to_numpy()))
    for rows in groups:
        if len(rows) < FEWEST_READINGS:
            _refuse_fragment(table, rows, keys)
        first = rows[keys].iloc[:1].dropna(axis=1)
        yield {name: first[name].iloc[0] for name in first if name not in _LABELS}, rows


def _refuse_fragment(table: "pd.DataFrame", rows: "pd.DataFrame", keys: list[str]) -> None:
    """Names the columns that part these rows from the most similar other row."""
    own, others = rows[keys].iloc[0], table[keys]
    differing = ~((others == own).fillna(False) | (others.isna() & own.isna()))
    counts = differing.sum(axis=1).to_numpy()
    if counts.any():
        nearest = differing.iloc[np.where(counts > 0, counts, np.inf).argmin()]
        raise InputError(
            f"device {str(own.get('device'))!r}: row {rows.index[0]} of the table is on a curve "
            f"of fewer than {FEWEST_READINGS} readings, since it differs from the others in "
            f"{' and '.join(nearest.index[nearest])}: give that one value along each curve"
        )


def _readings(rows: "pd.DataFrame", names: list[str]) -> list[Any]:
    if missing := [name for name in names if name not in rows]:
        raise InputError(
            f"the column {missing[0]} is missing; a spectrum needs {' and '.join(_SPECTRUM)}, "
            f"and a sweep {' and '.join(_SWEEP)}"
        )
    for name in names:
        if len(blank := rows.index[rows[name].isna()]):
            raise InputError(f"{name} is NaN in row {blank[0]} of the table: remove that row")
    return finite_columns(**{name: rows[name].to_numpy() for name in names})


def _is_removed(floor_removed: bool | None) -> bool:
    if floor_removed is None:
        raise InputError(
            "the table has a column floor: give floor_removed=False if it is still to be "
            "subtracted from density, or True if that is done, as in Results.spectra()"
        )
    return floor_removed
