"""The variables of a MATLAB file: versions 5 to 7 through scipy, and 7.3, which is HDF5."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._records._values import InputError
from ._arrays import check_size
from ._mat_elements import check_elements
from ._table import MAX_CELLS

# Real numbers, texts, or None for what is neither, such as a `table` object.
Variable = NDArray[Any] | list[str] | None
# The names of the structures that hold a variable, and its own.
Place = tuple[str, ...]

_DEEPEST = 8
_HDF5_START = 512


def is_mat(raw: bytes) -> bool:
    return re.match(rb"MATLAB \d\.\d MAT-file", raw) is not None


def read_variables(source: str, raw: bytes) -> dict[Place, Variable]:
    from scipy.io import loadmat, whosmat

    try:
        if raw.startswith(b"\x89HDF", _HDF5_START):
            with h5py.File(io.BytesIO(raw)) as file:
                return dict(_from_hdf5(source, file, ()))
        check_elements(raw, MAX_CELLS)
        with warnings.catch_warnings(action="ignore"):
            check_size(source, sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(raw))))
            loaded = loadmat(io.BytesIO(raw), simplify_cells=True)
        return dict(_from_scipy({k: v for k, v in loaded.items() if not k.startswith("__")}, ()))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Both libraries answer damage with errors of every type.
        raise InputError(
            f"{source}: this MATLAB file is cut off or damaged, or holds objects; "
            "save plain arrays again"
        ) from error


def _from_scipy(value: Any, place: Place) -> Iterator[tuple[Place, Variable]]:
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _from_scipy(member, (*place, name))
    elif isinstance(value, list) and all(isinstance(each, dict) for each in value):
        for number, member in enumerate(value, 1):
            yield from _from_scipy(member, (*place[:-1], f"{place[-1]}({number})"))
    else:
        array = np.asarray(value, object if isinstance(value, list) else None)
        if array.dtype.kind in "iuf":
            yield place, array
        elif all(isinstance(each, str) for each in array.flat):
            yield place, [each.strip() for each in array.flat]
        else:
            yield place, None


def _from_hdf5(source: str, group: h5py.Group, place: Place) -> Iterator[tuple[Place, Variable]]:
    for name in group:
        # A link may lead to another file, or in a circle.
        is_own = isinstance(group.get(name, getlink=True), h5py.HardLink)
        if name.startswith("#") or not is_own or len(place) > _DEEPEST:
            continue
        item = group[name]
        if isinstance(item, h5py.Group):
            yield from _from_hdf5(source, item, (*place, name))
        else:
            yield (*place, name), _from_dataset(source, item)


def _from_dataset(source: str, item: h5py.Dataset) -> Variable:
    kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
    if item.attrs.get("MATLAB_empty") or item.external or item.is_virtual:
        return []
    check_size(source, item.size)
    # MATLAB stores its arrays by columns.
    if kind == "char":
        return ["".join(map(chr, row)).strip() for row in item[()].T]
    if kind == "cell":
        members = [item.file[reference] for reference in item[()].flat]
        if all(each.attrs.get("MATLAB_class") == b"char" for each in members):
            return ["".join(_from_dataset(source, each) or ()) for each in members]
    is_real = re.fullmatch(r"double|single|u?int\d+", kind) and item.dtype.kind in "iuf"
    return np.squeeze(item[()].T) if is_real else None
