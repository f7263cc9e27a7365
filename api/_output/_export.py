"""Results out of a store, as tables."""

from pathlib import Path
from typing import get_args

import pandas as pd

from fetnoise.data import InputError, csv_text, refuse_existing, write_text, write_workbook
from .._analysis._extract import results_of
from .._analysis._locate import StoreLike
from .._analysis._results import Results
from .._common import FilePath, require_choice
from .._tables import TableName

_SHEETS = [name for name in get_args(TableName) if name != "spectra"]


def export(
    store: StoreLike,
    out: FilePath | None = None,
    *,
    table: TableName | None = None,
    name: str | None = None,
    overwrite: bool = False,
) -> str | None:
    """Write one table as .csv, by default the points, or all of them as .xlsx.

    `table` is points, devices, process, dies, checks, trends, sweeps, conditions,
    device_conditions, lots, traps, point_traps or spectra. Without `out`, the CSV is returned.
    """
    require_choice("table", table, get_args(TableName))
    results = results_of(store, name)
    if out is None:
        return csv_text(_table(results, table or "points"))
    path = Path(out)
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: end the name with .csv or .xlsx")
    refuse_existing(path, overwrite)
    if path.suffix.lower() == ".csv":
        write_text(path, csv_text(_table(results, table or "points")))
    else:
        tables = {sheet: _table(results, sheet) for sheet in ([table] if table else _SHEETS)}
        write_workbook(path, tables)
    return None


def _table(results: Results, name: str) -> pd.DataFrame:
    return results.spectra() if name == "spectra" else getattr(results, name)
