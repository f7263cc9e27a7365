"""Excel workbooks, old and new, become sheets of rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

from .._records._values import InputError
from ._numbers import Stored
from ._table import MAX_CELLS, Row

MAX_UNPACKED_BYTES = 128 * 2**20

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Scripts save formulas without their results, and those would pass for blank cells.
_UNCALCULATED = re.compile(
    rb'(<c r="\w+")(?: s="\d+")?(?: t="n")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)

Sheets = Iterator[tuple[str, Iterable[Sequence[object]]]]


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _COMPOUND))


def read_sheets(source: str, raw: bytes) -> dict[str, list[Row]]:
    """The visible sheets that hold anything, by name."""
    sheets = {}
    cells = 0
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore")
            for name, lines in _xlsx(source, raw) if raw.startswith(_ZIP) else _xls(raw):
                rows = []
                for line, values in enumerate(lines, 1):
                    cells += len(values) or 1
                    _limit_cells(source, cells)
                    if any(texts := tuple(map(_text, values))):
                        rows.append(Row(line, texts))
                if rows:
                    _limit_cells(source, len(rows) * max(len(row.cells) for row in rows))
                    sheets[name] = _without_margin(rows)
    except (InputError, MemoryError):
        raise
    except ImportError:
        raise InputError(f'{source}: to read workbooks, pip install "fetnoise[files]"') from None
    except Exception:  # Both libraries fail on damage in any way at all.
        raise InputError(
            f"{source}: this is no workbook, or one that is cut off, damaged or locked by a "
            "password; save it again as .xlsx or .csv"
        ) from None
    if not sheets:
        raise InputError(f"{source}: the workbook is empty")
    return sheets


def _limit_cells(source: str, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{source}: a workbook may span {MAX_CELLS:,} cells at most; split it")


def _xlsx(source: str, raw: bytes) -> Sheets:
    from openpyxl import load_workbook

    unpacked = _unpacked(source, raw)
    with closing(load_workbook(unpacked, read_only=True, data_only=True, keep_links=False)) as book:
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                # Many programs state a wrong extent.
                sheet.reset_dimensions()
                yield sheet.title, ([_shown(cell) for cell in row] for row in sheet.iter_rows())


def _unpacked(source: str, raw: bytes) -> io.BytesIO:
    """The archive without compression, so that no part can outgrow the size it declares."""
    copy = io.BytesIO()
    cells = 0
    with zipfile.ZipFile(io.BytesIO(raw)) as packed, zipfile.ZipFile(copy, "w") as plain:
        if not {"[Content_Types].xml", "xl/workbook.xml"} <= set(packed.namelist()):
            raise InputError(
                f"{source}: this archive is no Excel workbook; unpack it, or save it as .xlsx"
            )
        if sum(part.file_size for part in packed.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source}: a workbook may unpack to {MAX_UNPACKED_BYTES // 2**20} MB at most; "
                "split it"
            )
        for part in {part.filename: part for part in packed.infolist()}.values():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("only deflation can be stopped at a size")
            with packed.open(part) as file:
                content = file.read(part.file_size)
            if part.filename.endswith(".xml") and b"<!ENTITY" in content:
                raise zipfile.BadZipFile("entities can grow without limit")
            if "worksheets/" in part.filename:
                cells += content.count(b"<c")
                _limit_cells(source, cells)
                content = _UNCALCULATED.sub(rb'\1 t="str"><v>=\2</v></c>', content)
            plain.writestr(part.filename, content)
    return copy


def _shown(cell: Any) -> object:
    # Wafer 07 is often the number 7 under the format 00.
    if type(cell.value) is int and re.fullmatch("0{2,20}", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _xls(raw: bytes) -> Sheets:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    # xlrd would print its remarks on an instrument's files to standard output.
    options = {"logfile": io.StringIO(), "on_demand": True, "ragged_rows": True}
    with xlrd.open_workbook(file_contents=raw, **options) as book:
        for sheet in book:
            if not sheet.visibility:
                yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())
            book.unload_sheet(sheet.name)


def _text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from looking like thousands beside decimal commas.
        return Stored(re.sub(r"\.\d{3}$", r"\g<0>0", repr(value).removesuffix(".0")))
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value)).strip()


def _without_margin(rows: list[Row]) -> list[Row]:
    margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
    width = max(len(row.cells) for row in rows)
    return [Row(row.line, (row.cells + ("",) * (width - len(row.cells)))[margin:]) for row in rows]
