"""Tables for spreadsheets, in which text stays text."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._records._values import InputError
from ._atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_SHEET_ROWS = 1_048_575


def csv_text(table: "pd.DataFrame") -> str:
    """CSV has no types, so an apostrophe goes before text that a spreadsheet would run."""

    def guard(cell: Any) -> Any:
        return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell

    names = table.select_dtypes(exclude=["number", "bool"])
    texts = {str(name): table[name].map(guard) for name in names}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n")


def write_workbook(path: Path, tables: Mapping[str, "pd.DataFrame"]) -> None:
    try:
        from openpyxl import Workbook
        from openpyxl.cell import WriteOnlyCell
    except ImportError:
        raise InputError(
            f"{path}: writing xlsx needs fetnoise's extra 'files'; or write .csv"
        ) from None
    if any(len(table) > _MOST_SHEET_ROWS for table in tables.values()):
        raise InputError(f"{path}: a sheet holds {_MOST_SHEET_ROWS:,} rows at most; write .csv")

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        text.data_type, text.quotePrefix = "s", bool(_FORMULA.match(value))
        return text

    # The file is claimed first, since sheets that are never saved complain as they are freed.
    with replacing(path) as temporary:
        book = Workbook(write_only=True)
        for name, table in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            sheet.append(list(table.columns))
            for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
                sheet.append([cell(sheet, value) for value in row])
        book.save(temporary)
