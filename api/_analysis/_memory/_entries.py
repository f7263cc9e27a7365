"""Arrays and their columns become the records that an import reads from a file."""

import difflib
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fetnoise.data import (
    Calibration,
    Contents,
    Estimate,
    InputError,
    ManifestRow,
    Spectrum,
    Sweep,
    Trace,
    cell_value,
)
from ..._common import finite_columns, require_positive
from ..._single._calibration import outside_calibration
from .._row import trace_averager
from ._arrays import (
    FEWEST_READINGS,
    checked_gain,
    checked_spectrum,
    copies,
    floor_of,
    given_units,
    quantity_of,
    spectrum_of,
    too_few,
)

Floor = ArrayLike | tuple[ArrayLike, ArrayLike] | Spectrum

_GM_SIGMA = "transconductance_s_sigma"
_OF_ANY = (
    *("device", "file", "polarity", "width_um", "length_um", "oxide_thickness_nm", "units"),
    *("temperature_k", "drain_voltage_v", "body_voltage_v", "lot", "wafer", "die_x", "die_y"),
)
COLUMNS = (
    *_OF_ANY,
    *("gate_voltage_v", "drain_current_a", "transconductance_s", _GM_SIGMA),
    *("quantity", "averages", "gain", "floor"),
)
_OF_SPECTRA = ("quantity", "averages")


@dataclass(frozen=True)
class Entry:
    """One sweep, spectrum or trace of a campaign."""

    contents: Contents
    calibration: Calibration | None = None
    gm: Estimate | None = None
    trace: Trace | None = None

    @property
    def listing(self) -> str:
        measured = self.contents.measured
        kind = (
            "a sweep" if isinstance(measured, Sweep) else "a trace" if self.trace else "a spectrum"
        )
        return f"{self.contents.row.device}\t{measured.origin or kind + ' from Python'}"


@contextmanager
def naming(device: object, columns: Mapping[str, Any]) -> Iterator[None]:
    """Puts the device, and what tells its curves apart, in front of an error."""
    try:
        yield
    except InputError as error:
        names = ("file", "gate_voltage_v", "drain_current_a", "drain_voltage_v")
        told = "".join(f", {n} {columns[n]}" for n in names if np.isscalar(columns.get(n)))
        raise InputError(f"device {str(device)!r}{told}: {error}") from None


def refuse_unknown(names: Iterable[object], known: Collection[str]) -> None:
    for name in (name for name in names if name not in known):
        stem = str(name).lower()
        like = [each for each in known if each.startswith(stem)] or difflib.get_close_matches(
            stem, known
        )
        remedy = (
            f"if it is {like[0]}, name it so" if like else f"the columns are {', '.join(known)}"
        )
        raise InputError(f"the column {name!r} is unknown here; {remedy}, or leave it out")


def sweep_entry(
    device: object, gate_voltage: ArrayLike, drain_current: ArrayLike, columns: Mapping[str, Any]
) -> Entry:
    with naming(device, columns):
        refuse_unknown(columns, _OF_ANY)
        row = _row(device, columns)
        gate, current = copies(gate_voltage=gate_voltage, drain_current=drain_current)
        if np.unique(gate).size < FEWEST_READINGS:
            raise InputError(too_few("gate_voltage"))
        units = given_units(row.units, ("V", "A"))
        gate, current = (
            units[b].to_si(v) if b in units else v for b, v in (("V", gate), ("A", current))
        )
        sweep = Sweep(
            gate,
            current,
            drain_voltage_v=row.drain_voltage_v,
            body_voltage_v=row.body_voltage_v,
            origin=str(columns.get("file") or ""),
        )
    return Entry(Contents(row, sweep))


def spectrum_entry(
    device: object,
    frequency: ArrayLike | Spectrum,
    density: ArrayLike | None,
    columns: Mapping[str, Any],
) -> Entry:
    with naming(device, columns):
        refuse_unknown(columns, COLUMNS)
        rest = dict(columns)
        averages, gain, floor, sigma = (
            rest.pop(n, None) for n in ("averages", "gain", "floor", _GM_SIGMA)
        )
        row = _row(device, rest)
        if isinstance(frequency, Spectrum):
            if density is not None or averages is not None or row.units:
                raise InputError("a Spectrum has its own density, units and averages: give none")
            spectrum = checked_spectrum(frequency, row.quantity)
        elif density is None:
            raise InputError("give frequency and density, or the result of psd")
        else:
            quantity = quantity_of(row, amplified=gain is not None)
            spectrum = spectrum_of(frequency, density, averages, quantity, row.units)
        spectrum = replace(spectrum, origin=str(columns.get("file") or spectrum.origin))
        below = floor_of(floor, spectrum, frequency, averages, row.units)
        calibration = None
        if gain is not None or below:
            hertz = frequency.frequency if isinstance(frequency, Spectrum) else frequency
            named = replace(spectrum, origin=spectrum.origin or "the spectrum")
            calibration = outside_calibration(named, checked_gain(gain, hertz), below)
        gm = None
        if row.transconductance_s:
            (error,) = finite_columns(**{_GM_SIGMA: [sigma or 0.0]})[0]
            gm = Estimate(row.transconductance_s, abs(float(error)), "S")
    return Entry(Contents(row, spectrum), calibration, gm)


def trace_entry(
    device: object, samples: ArrayLike, rate: float, columns: Mapping[str, Any]
) -> Entry:
    rest = dict(columns)
    with naming(device, columns):
        refuse_unknown(columns, [name for name in COLUMNS if name not in _OF_SPECTRA])
        require_positive(rate=rate)
        (values,) = copies(samples=samples)
        told = rest.pop("units", None) or ("A" if rest.get("gain") is None else "V")
        (base, unit), *_ = given_units(told, ("V", "A")).items()
        trace = Trace(unit.to_si(values), float(rate), "A" if base == "A" else "V")
        average = trace_averager(len(values), trace.rate, "the trace")
        average.add(trace.samples)
        spectrum = replace(average.spectrum(), quantity="sid" if base == "A" else "sv")
    return replace(spectrum_entry(device, spectrum, None, rest), trace=trace)


def _row(device: object, columns: Mapping[str, Any]) -> ManifestRow:
    """Each value is read as a manifest's cell is, and so may carry its unit: "50mV"."""
    values = {}
    for name, value in {**columns, "device": device}.items():
        if name == "file" or value is None:
            continue
        if np.ndim(value):
            raise InputError(f"{name} must be one value, not a row of them")
        if isinstance(value, Real) and math.isnan(value):
            raise InputError(f"{name} is NaN: give None where it is not known")
        try:
            values[name] = cell_value(name, str(value).strip(), ".", Path())
        except ValueError as cause:
            raise InputError(f"{name} {str(value)[:40]!r} {cause}; correct it") from None
    if not values.get("device"):
        raise InputError("the column device is blank; every curve needs one")
    return ManifestRow(file=Path(), **values)
