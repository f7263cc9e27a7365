"""The few numbers of each point and device that the whole campaign's figures need.

They are tables of floats, so that a large campaign's records need not be in memory together.
What is not known is NaN. `NAME_sigma` is a relative error, and `NAME_common` the part of it that
all points share.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Budget, DeviceResult, Estimate, PointResult, bars_pooling
from fetnoise.physics import oxide_capacitance
from ._few_traps import has_bumps, total_decades

Digest = NDArray[Any]

_OF_A_POINT = (
    *("device", "nf", "nf_sigma", "nf_common", "thermal", "thermal_sigma", "thermal_common"),
    *("inversion", "inversion_sigma", "id_over_gm", "gm_sigma"),
)
_OF_A_CHANNEL = (
    *("current", "linear", "source", "source_sigma", "drain", "sweep_n", "sweep_n_sigma"),
    *("sweep_specific", "sweep_specific_sigma", "reference", "exponent", "exponent_sigma"),
    *("bumps", "whole", "whole_sigma", "decades", "count_sigma"),
)
_OF_A_DEVICE = (
    *("kelvin", "area", "length", "squares", "capacitance", "n", "n_sigma"),
    *("threshold", "threshold_sigma", "specific", "specific_sigma", "threshold_v"),
    *("threshold_v_error", "width", "oxide", "sweep_body"),
)
# A total may be zero or below, so its error is absolute.
_FOR_POOLING = (
    *("row", "measured", "gate_bias", "drain_bias", "body_bias", "current_bias", "saturated"),
    *("nf_total", "nf_total_error", "total_low", "total_high"),
)


def trusted(point: PointResult) -> bool:
    return not bars_pooling(point.flags)


def shared_error(budget: Budget | None) -> float:
    return math.hypot(budget.baseline, budget.gain) if budget else 0.0


def digest_points(points: Iterable[PointResult]) -> Digest:
    """A row for each trusted point."""
    rows = [
        (*_of_a_point(point), *_of_a_channel(point), *_for_pooling(point))
        for point in points
        if trusted(point)
    ]
    return np.array(rows, [(name, float) for name in (*_OF_A_POINT, *_OF_A_CHANNEL, *_FOR_POOLING)])


def digest_devices(devices: Iterable[DeviceResult]) -> Digest:
    """A row for each device."""
    rows = [(device.polarity or "", *_of_a_device(device)) for device in devices]
    return np.array(rows, [("polarity", "U1"), *((name, float) for name in _OF_A_DEVICE)])


def having(samples: Digest, *names: str) -> Digest:
    known = np.all([np.isfinite(samples[name]) for name in names], axis=0)
    return samples if known.all() else samples[known]


def median_kelvin(devices: Digest) -> float | None:
    kelvins = having(devices, "kelvin")["kelvin"]
    return float(np.median(kelvins)) if len(kelvins) else None


def _of_a_point(point: PointResult) -> tuple[float, ...]:
    gm, gm_sigma = _relative(point.transconductance_s)
    return (
        point.device_row,
        *_relative(point.nf_v2um2),
        shared_error(point.flicker_budget),
        *_relative(point.thermal_factor),
        shared_error(point.white_budget),
        *_relative(point.inversion_coefficient),
        abs(point.drain_current_a or math.nan) / gm,
        gm_sigma,
    )


def _of_a_channel(point: PointResult) -> tuple[float, ...]:
    """The error of counting traps stays zero, unless the trends find that there are few."""
    return (
        abs(point.drain_current_a or math.nan),
        point.region == "linear",
        *_relative(point.source_charge),
        point.drain_charge or math.nan,
        *_relative(point.sweep_n),
        *_relative(point.sweep_specific_current_a),
        point.reference_hz,
        *_relative(point.exponent),
        has_bumps(point),
        *_relative(point.nf_total_v2um2),
        total_decades(point),
        0.0,
    )


def _of_a_device(device: DeviceResult) -> tuple[float, ...]:
    width, length = device.width_um or math.nan, device.length_um or math.nan
    voltage = device.threshold_voltage_v or Estimate(math.nan, math.nan)
    return (
        device.temperature_k or math.nan,
        width * length,
        length,
        width / length,
        float(oxide_capacitance((device.oxide_thickness_nm or math.nan) * 1e-9)),
        *_relative(device.n),
        *_relative(device.threshold_current_a),
        *_relative(device.specific_current_a),
        voltage.value,
        voltage.sigma,
        width,
        device.oxide_thickness_nm or math.nan,
        device.body_voltage_v or 0.0,
    )


def _for_pooling(point: PointResult) -> tuple[float | None, ...]:
    """In a table of floats, None becomes NaN."""
    total = point.nf_total_v2um2
    return (
        point.point_row,
        bool(point.unit or point.nf_v2um2 or total or point.thermal_factor),
        point.gate_voltage_v,
        point.drain_voltage_v,
        point.body_voltage_v,
        abs(point.drain_current_a or math.nan),
        point.region == "saturation" if point.region else None,
        *((total.value, total.sigma) if total else (None, None)),
        point.total_low_hz,
        point.total_high_hz,
    )


def _relative(estimate: Estimate | None) -> tuple[float, float]:
    if estimate and estimate.value > 0 and math.isfinite(estimate.sigma):
        return estimate.value, estimate.relative_sigma
    return math.nan, math.nan
