"""Points, worked in parts that are independent of each other."""

from collections.abc import Mapping
from dataclasses import replace

from fetnoise.data import Calibration, CheckResult, Device, Point, PointResult, Settings
from .._sweep._cleaning import ASSUMED_TEMPERATURE_K
from ._bias import find_bias
from ._devices import FittedDevice
from ._nearest import curves_of
from ._points import analyse_point
from ._self_test import analyse_check


def analyse_points(
    points: Mapping[int, Point],
    devices: Mapping[int, tuple[Device, FittedDevice]],
    calibrations: Mapping[int | None, Calibration],
    kelvin: float | None,
    settings: Settings,
) -> tuple[list[PointResult], list[CheckResult]]:
    """Each mapping goes by the campaign's rows. `kelvin` is the self-test's temperature."""
    curves = {row: curves_of(device, fit.sweeps) for row, (device, fit) in devices.items()}
    results, checks = [], []
    for row, point in points.items():
        calibration = calibrations[point.calibration]
        if point.device is None:
            stated_kelvin = settings.temperature_k or point.temperature_k or kelvin
            temperature = stated_kelvin or ASSUMED_TEMPERATURE_K
            checks.append(analyse_check(row, point, calibration, temperature, settings))
            continue
        device, fit = devices[point.device]
        stated = replace(point, temperature_k=settings.temperature_k or point.temperature_k)
        bias = find_bias(stated, curves[point.device], fit.result)
        results.append(analyse_point(row, point, calibration, device, bias, settings))
    return results, checks
