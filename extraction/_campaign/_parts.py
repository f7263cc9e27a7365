"""Devices and points, worked in parts that are independent of each other."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fetnoise.data import (
    Calibration,
    CheckResult,
    Device,
    DeviceResult,
    Estimate,
    Point,
    PointResult,
    Settings,
    SweepFit,
    flag,
    is_linear,
)
from .._sweep._cleaning import ASSUMED_TEMPERATURE_K
from .._sweep._fit import fit_sweep, sweep_transconductance
from ._points import PointContext, analyse_point, copy_fields
from ._self_test import analyse_check

_SAME_DRAIN_VOLTAGE = 0.1
_AS_GIVEN = ("lot", "wafer", "die_x", "die_y", "oxide_thickness_nm")


def analyse_device(device: Device, settings: Settings) -> DeviceResult:
    sweep = device.sweep
    known: dict[str, Any] = {
        name: getattr(device, name) or getattr(sweep, name, None)
        for name in ("polarity", "width_um", "length_um", "temperature_k")
    }
    known["temperature_k"] = settings.temperature_k or known["temperature_k"]
    if sweep:
        fit = fit_sweep(replace(sweep, **known), delta=settings.delta)
    else:
        flags = [flag("no_sweep")]
        if not known["temperature_k"]:
            known["temperature_k"] = ASSUMED_TEMPERATURE_K
            flags.append(flag("temperature_assumed", f"{ASSUMED_TEMPERATURE_K:g} K"))
        fit = SweepFit(**known, flags=tuple(flags))
    kept = {name: getattr(device, name) for name in _AS_GIVEN}
    return DeviceResult(**copy_fields(fit, device.flags), **kept, device=device.name)


def analyse_points(
    points: Mapping[int, Point],
    devices: Mapping[int, tuple[Device, DeviceResult]],
    calibrations: Mapping[int | None, Calibration],
    kelvin: float | None,
    settings: Settings,
) -> tuple[list[PointResult], list[CheckResult]]:
    """Each mapping goes by the campaign's rows. `kelvin` is the self-test's temperature."""
    slopes = _sweep_slopes(points, devices)
    results, checks = [], []
    for row, point in points.items():
        calibration = calibrations[point.calibration]
        if point.device is None:
            temperature = settings.temperature_k or kelvin or ASSUMED_TEMPERATURE_K
            checks.append(analyse_check(row, point, calibration, temperature, settings))
            continue
        device, fit = devices[point.device]
        ours, swept = point.drain_voltage_v, fit.drain_voltage_v
        if ours and swept:
            same = abs(abs(ours / swept) - 1) < _SAME_DRAIN_VOLTAGE
        else:
            # Only in saturation does g_m hardly depend on the drain voltage.
            same = not is_linear(fit)
        context = PointContext(device, fit, slopes.get(row), same)
        results.append(analyse_point(row, point, calibration, context, settings))
    return results, checks


def _sweep_slopes(
    points: Mapping[int, Point], devices: Mapping[int, tuple[Device, DeviceResult]]
) -> dict[int, Estimate | None]:
    currents: dict[int, dict[int, float]] = defaultdict(dict)
    for row, point in points.items():
        if point.device is not None and point.drain_current_a:
            currents[point.device][row] = point.drain_current_a
    slopes: dict[int, Estimate | None] = {}
    for device_row, by_row in currents.items():
        device, fit = devices[device_row]
        if device.sweep:
            sweep = replace(device.sweep, polarity=fit.polarity)
            found = sweep_transconductance(sweep, np.array(list(by_row.values())))
            slopes.update(zip(by_row, found, strict=True))
    return slopes
