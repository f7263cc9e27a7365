"""Results out of a store, as tables."""

from __future__ import annotations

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
    """Write one table of an analysis as CSV, or its tables as a workbook.

    Parameters
    ----------
    store
        A store's file, a `Campaign`, or the `Results` of either.
    out
        A .csv or .xlsx file. By default the CSV is returned.
    table
        One of points, devices, process, dies, checks, trends, sweeps, conditions,
        device_conditions, lots, traps, point_traps and spectra. By default a CSV has the points,
        and a workbook all but the spectra.
    name
        The name of the analysis. By default it is that of the given `Results`, or else the newest.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Returns
    -------
    str | None
        The text of the CSV, or None if `out` was written.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> fetnoise.export(campaign, "points.csv")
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
