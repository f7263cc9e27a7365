"""What the API's functions share: argument types, checks and stamps."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from os import PathLike
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from .data import REFERENCE_HZ, Array, Band, Constraint, Estimator, InputError, Settings

FilePath = str | PathLike[str]
# By a parameter's name. None leaves a side open.
Bounds = Mapping[str, tuple[float | None, float | None]]
# Called with the steps done, the steps in all, and what is being done now.
Progress = Callable[[int, int, str], None]

_LOWEST_HZ, _HIGHEST_HZ = 1e-9, 1e12


def no_progress(done: int, total: int, label: str) -> None:
    """The default: report nothing."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def software() -> str:
    return f"fetnoise {version('fetnoise')}"


def require_positive(**arguments: float | None) -> None:
    for name, value in arguments.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a number above zero, not {value}")


def require_choice(name: str, value: object, choices: Sequence[object]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def finite_columns(**columns: ArrayLike) -> list[Array]:
    """Rows of real, finite numbers, all of one length."""
    arrays = []
    for name, values in columns.items():
        try:
            array = None if np.iscomplexobj(values) else np.asarray(values, float)
        except (TypeError, ValueError):
            array = None
        if array is None or array.ndim != 1 or not array.size:
            raise InputError(f"{name} must be one row of real numbers")
        if not np.isfinite(array).all():
            place = np.flatnonzero(~np.isfinite(array))[0]
            raise InputError(f"{name}[{place}] is {array[place]}: remove that row")
        arrays.append(array)
    if len({len(array) for array in arrays}) > 1:
        raise InputError(f"{' and '.join(columns)} must have the same length")
    return arrays


def make_settings(
    estimator: Estimator = "likelihood",
    band: tuple[float, float] | None = None,
    exclude: Sequence[float | tuple[float, float]] = (),
    temperature: float | None = None,
    delta: float = 0.0,
    calibration: FilePath | None = None,
    gain: FilePath | float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    reference: float = REFERENCE_HZ,
    total_band: tuple[float, float] | None = None,
    mains: float | None = None,
) -> Settings:
    require_choice("estimator", estimator, get_args(Estimator))
    require_positive(temperature=temperature, mains=mains)
    if not 0 <= delta < math.inf:
        raise InputError(f"delta must be zero or more, not {delta}")
    if band and not 0 <= band[0] < band[1]:
        raise InputError(f"the band must rise from 0 Hz or more, not from {band[0]} to {band[1]}")
    if not _LOWEST_HZ <= reference <= _HIGHEST_HZ:
        raise InputError(f"the reference must be from 1e-9 to 1e12 Hz, not {reference}")
    if total_band and not _LOWEST_HZ <= total_band[0] < total_band[1] <= _HIGHEST_HZ:
        raise InputError(
            f"the total's band must rise from above 0 Hz, not run from {total_band[0]} "
            f"to {total_band[1]}"
        )
    excluded = tuple(Band(float(np.min(each)), float(np.max(each))) for each in exclude)
    if not all(0 <= each.low_hz <= each.high_hz for each in excluded):
        raise InputError("excluded frequencies must be 0 Hz or more")
    return Settings(
        estimator=estimator,
        band=Band(*map(float, band)) if band else None,
        excluded=excluded,
        constraints=_constraints(fixed or {}, bounds or {}),
        temperature_k=temperature,
        delta=delta,
        calibration=str(calibration or ""),
        gain="" if gain is None else str(gain),
        mains_hz=mains and float(mains),
        reference_hz=float(reference),
        total_band=Band(*map(float, total_band)) if total_band else None,
    )


def _constraints(fixed: Mapping[str, float], bounds: Bounds) -> tuple[Constraint, ...]:
    try:
        found = [Constraint(name, float(value), float(value)) for name, value in fixed.items()]
        for name, (low, high) in bounds.items():
            ends = (-math.inf if low is None else low, math.inf if high is None else high)
            found.append(Constraint(name, *map(float, ends)))
    except (AttributeError, TypeError, ValueError):
        raise InputError("give fixed={name: value} and bounds={name: (low, high)}") from None
    for each in found:
        if not (each.low < each.high or (math.isfinite(each.low) and each.low == each.high)):
            raise InputError(f"{each.parameter} needs a finite value, or bounds that rise")
    return tuple(found)
