"""What deserves a second look in a folder's listing."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .._readers._manifest_row import ManifestRow
from ._common import is_biased
from ._kind import Kind

_VOLTAGES = ("gate_voltage_v", "drain_voltage_v", "body_voltage_v")
_HIGH_VOLTS = 20
_NEEDED = ("width_um", "length_um", "oxide_thickness_nm", "temperature_k")


def remarks_on(rows: Sequence[ManifestRow], kinds: Sequence[Kind]) -> Iterator[str]:
    noise = [row for row, kind in zip(rows, kinds, strict=True) if kind in ("spectrum", "trace")]
    swept = {
        row.device for row, kind in zip(rows, kinds, strict=True) if kind in ("sweep", "table")
    }
    if lone := [row.device for row in noise if not (row.device in swept or row.transconductance_s)]:
        yield f"The device {lone[0]!r} has no sweep among these files, and Nf needs its g_m."
    if unbiased := [row for row in noise if not is_biased(row)]:
        yield (
            f"{unbiased[0].file.name} has no gate voltage or current from its name. Unless its "
            "header states one, put {gate_voltage_v} or {drain_current_a} in the pattern."
        )
    settings = Counter(replace(row, file=Path()) for row in noise if is_biased(row))
    if twins := [row for row in noise if settings[replace(row, file=Path())] > 1]:
        yield (
            f"{twins[0].file.name} shares its device and bias with another file, and counts as a "
            "repeat. If it is not one, put what tells them apart in the pattern."
        )
    for name in _VOLTAGES:
        if high := [row for row in rows if abs(getattr(row, name) or 0) >= _HIGH_VOLTS]:
            yield (
                f"{high[0].file.name} is read as {name} = {getattr(high[0], name):g} V. If that "
                "is in millivolts, write the manifest and correct it there."
            )


def missing_values(rows: Sequence[ManifestRow], given: Collection[str]) -> Iterator[str]:
    absent = [name for name in _NEEDED if all(getattr(row, name) is None for row in rows)]
    if absent := [name for name in absent if name not in given]:
        yield (
            f"Unless the files state them, add {' '.join(f'--set {name}=...' for name in absent)} "
            "for the results that need them, such as Nf and the trap density."
        )
