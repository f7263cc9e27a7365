"""The Standard Data Format (SDF) of the HP 35670A and 35665A signal analysers.

sdfascii reads the headers. The values are read here, since it gives only a file's first trace,
takes the root of whatever a 35670A saved, and corrects for the window even where the analyser has.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._records._flags import flag
from .._records._values import Array, InputError
from ._arrays import check_size, number_rows
from ._headings import Heading
from ._table import Table

Header = Mapping[str, Any]

# The mark of the binary form, and the type of the first record.
_START = b"B\x00\x00\x0a"
_RECORD_HEAD_BYTES = 6
_ANALYSERS = ("HP 35670A", "HP 35665A")
_SPECTRA = ("Auto-power spectrum", "Linear spectrum")
_RESPONSE = "Frequency response"
_TYPES = {"short": ">i2", "long": ">i4", "float": ">f4", "double": ">f8"}


def is_sdf(raw: bytes) -> bool:
    return raw.startswith(_START)


def sdf_tables(source: str, file: Path, raw: bytes) -> list[Table]:
    """A table for each trace: a spectrum as an rms power density, or a response as a gain."""
    headers = _read_headers(source, file, raw)
    if (analyser := headers["file_hdr"]["application"]) not in _ANALYSERS:
        raise _unread(source, f"is from another analyser ({analyser}), whose scale is not known")
    if headers.get("scan_struct", {}).get("num_of_scans", 1) > 1:
        raise _unread(source, "holds a waterfall or a time capture")
    kinds = [data["data_type"] for data in headers["data_hdr"]]
    if any(data["domain"] == "Time domain" for data in headers["data_hdr"]):
        raise _unread(source, "holds a time record")
    if not set(kinds) & {*_SPECTRA, _RESPONSE}:
        raise _unread(source, f"holds {', '.join(map(repr, kinds[:4])) or 'no trace'}")
    try:
        with np.errstate(all="ignore"):
            return [
                _table(source, headers, data, vector, values, str(number))
                for number, (data, vector, values) in enumerate(_traces(source, headers, raw), 1)
                if data["data_type"] in (*_SPECTRA, _RESPONSE)
            ]
    except (IndexError, ZeroDivisionError, OverflowError):
        raise _damaged(source) from None


def _damaged(source: str) -> InputError:
    return InputError(f"{source}: this SDF file is cut off or damaged; copy it again")


def _unread(source: str, cause: str) -> InputError:
    return InputError(
        f"{source}: this SDF file {cause}; save an rms-averaged power spectrum, "
        "or two columns of text"
    )


def _read_headers(source: str, file: Path, raw: bytes) -> Header:
    try:
        from sdfascii import read_sdf_file
    except ImportError:
        raise InputError(f"{source}: reading SDF needs fetnoise's extra 'files'") from None
    if (revision := int.from_bytes(raw[8:10])) in (1, 3):
        raise _unread(source, f"is of revision {revision}, and only revision 2 is read")
    try:
        with warnings.catch_warnings(action="ignore"):
            return read_sdf_file(str(file))[0]
    except MemoryError:
        raise
    # sdfascii ends the program at a record that it does not expect.
    except (Exception, SystemExit):
        raise _damaged(source) from None


def _traces(
    source: str, headers: Header, raw: bytes
) -> Iterator[tuple[Header, Header, NDArray[Any]]]:
    """Each trace's data header, vector header and stored values."""
    start = headers["file_hdr"]["offset_ydata_record"] + _RECORD_HEAD_BYTES
    total = 0
    for data in headers["data_hdr"]:
        dtype = np.dtype(_TYPES[data["y_data_type"]])
        count = data["num_points"] * data["y_per_point"] * (1 + data["y_is_complex"])
        for row in range(data["total_rows"] * data["total_cols"]):
            stop = start + count * dtype.itemsize
            if not 0 < start < stop <= len(raw) or data["y_per_point"] != 1:
                raise _damaged(source)
            check_size(source, total := total + count)
            values = np.frombuffer(raw[start:stop], dtype).astype(float)
            vector = headers["vector_hdr"][data["first_vector_record_num"] + row]
            yield data, vector, values.view(complex) if data["y_is_complex"] else values
            start = stop


def _table(
    source: str, headers: Header, data: Header, vector: Header, values: NDArray[Any], part: str
) -> Table:
    measurement = headers["meas_hdr"]
    pairs = zip(vector["channel_record"], vector["channel_power_48x"], strict=True)
    channels = [(headers["channel_hdr"][n], power / 48) for n, power in pairs if n >= 0]
    _refuse_altered(source, data, [channel for channel, _ in channels])
    level = np.abs(values) * np.prod([_correction(each) ** power for each, power in channels])
    units = [channel["eng_unit"]["label"].strip() for channel, _ in channels]
    # Case counts here, since the analyser's Pa is the pascal.
    if other := [unit for unit in units if not re.fullmatch("[mun]?[VA]", unit)]:
        raise _unread(source, f"is in the engineering unit {other[0]!r}, not in V or A")
    if data["data_type"] == _RESPONSE:
        heading = Heading(data["data_title"], "gain", "/".join(units))
    else:
        _refuse_other_than_noise(source, measurement, data, channels[0][0])
        peak_squared = level if data["y_is_power_data"] else level**2
        noise_bandwidth_hz = channels[0][0]["window"]["bw"] * data["abscissa_delta_x"]
        level = peak_squared / 2 / noise_bandwidth_hz
        heading = Heading(data["data_title"], "psd", f"{units[0]}^2/Hz")
    # The lines beyond these are stored too, but the anti-alias filter does not protect them.
    last = min(measurement["stop_freq_index"], data["last_valid_index"])
    valid = slice(max(measurement["start_freq_index"], 0), max(last + 1, 0))
    rows = number_rows([_axis(data)[valid], level[valid]])
    if not rows:
        raise _damaged(source)
    overloaded = any(channel["overloaded"] for channel, _ in channels)
    flags = (flag("analyser_overloaded"),) if overloaded else ()
    axis = Heading("Frequency", "frequency", data["xunit"]["label"])
    return Table(source, (axis, heading), rows, flags=flags, part=part)


def _refuse_altered(source: str, data: Header, channels: list[Header]) -> None:
    if not data["y_is_valid"]:
        raise _unread(source, "marks its trace as not valid")
    if data["y_unit_valid"]:
        raise _unread(source, f"holds a computed trace in {data['yunit']['label']!r}")
    if data["x_resolution_type"] not in ("Linear", "Logarithmic"):
        raise _unread(source, "has unevenly spaced lines")
    for channel in channels:
        if channel["weight"] != "No weighting":
            raise _unread(source, f"was measured with {channel['weight']}")
        window = channel["window"]
        factors = (window["bw"], window["narrow_band_corr"], window["wide_band_corr"])
        if not all(0 < each < np.inf for each in (*factors, abs(channel["int_2_eng_unit"]))):
            raise _damaged(source)


def _refuse_other_than_noise(
    source: str, measurement: Header, data: Header, channel: Header
) -> None:
    """These settings leave no way from a line's level to a density."""
    if measurement["meas_type"] != "FFT measurement" or data["x_resolution_type"] != "Linear":
        raise _unread(source, f"holds no even FFT lines ({measurement['meas_type']})")
    if (average := measurement["average_type"]) not in ("None", "RMS", "RMS Exponential"):
        raise _unread(source, f"was averaged as {average!r}, which changes the level of noise")
    if (window := channel["window"]["window_type"]) in ("Force", "Response"):
        raise _unread(source, f"was measured with the window {window!r}, which is for impacts")


def _correction(channel: Header) -> float:
    """From a stored amplitude to the peak of a sine, in the channel's engineering unit."""
    window = channel["window"]
    applied = {
        "Narrow band correction applied": window["narrow_band_corr"],
        "Wide band correction applied": window["wide_band_corr"],
    }.get(window["correction_mode"], 1.0)
    return window["narrow_band_corr"] / applied / abs(channel["int_2_eng_unit"])


def _axis(data: Header) -> Array:
    lines = np.arange(data["num_points"], dtype=float)
    first, step = data["abscissa_first_x"], data["abscissa_delta_x"]
    return first + lines * step if data["x_resolution_type"] == "Linear" else first * step**lines
