"""Arrays out of a binary file become a table's rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._records._values import InputError
from ._table import MAX_CELLS, Row


def check_size(source: str, values: int) -> None:
    if values > MAX_CELLS:
        raise InputError(
            f"{source}: it may hold {MAX_CELLS:,} values at most; save fewer, "
            "or give a time trace to psd"
        )


def number_rows(columns: Sequence[NDArray[Any]]) -> list[Row]:
    """The columns are equally long, and their rows are counted from 1."""
    values = np.column_stack([_as_double(column) for column in columns]).tolist()
    return [Row(n, tuple(f"{x:.16e}" for x in row)) for n, row in enumerate(values, 1)]


def _as_double(column: NDArray[Any]) -> NDArray[np.float64]:
    # By way of its shortest decimal, a single-precision 0.05 stays 0.05.
    is_single = column.dtype.kind == "f" and column.dtype.itemsize == 4
    with np.errstate(invalid="ignore"):
        return (column.astype(str) if is_single else column).astype(float)
