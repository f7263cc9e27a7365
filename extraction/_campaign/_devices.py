"""The fits of a device's sweeps, and the one that speaks for the device."""

from dataclasses import dataclass, replace
from typing import Any

from fetnoise.data import (
    Device,
    DeviceResult,
    Settings,
    Sweep,
    SweepFit,
    SweepResult,
    flag,
    is_linear,
    same_voltage,
)
from .._sweep._cleaning import ASSUMED_TEMPERATURE_K
from .._sweep._fit import fit_sweep
from ._points import copy_fields

_AS_GIVEN = ("lot", "wafer", "die_x", "die_y", "oxide_thickness_nm")


@dataclass(frozen=True)
class FittedDevice:
    result: DeviceResult
    # One for each of the device's sweeps, in their order.
    sweeps: tuple[SweepResult, ...]


def analyse_device(device: Device, settings: Settings, row: int = 0) -> FittedDevice:
    """`row` is the device's place in its campaign."""
    fits = [_fit(device, sweep, settings) for sweep in device.sweeps]
    sweeps = tuple(
        SweepResult(
            **vars(fit), device=device.name, device_row=row, sweep_number=n, file=sweep.origin
        )
        for n, (sweep, fit) in enumerate(zip(device.sweeps, fits, strict=True))
    )
    given = {name: getattr(device, name) for name in _AS_GIVEN}
    if sweeps:
        leading = min(sweeps, key=_rank)
        fit = fits[leading.sweep_number]
        given |= {"sweep_number": leading.sweep_number, "sweep_file": leading.file}
    else:
        fit = _without_sweep(device, settings)
    result = DeviceResult(**copy_fields(fit, device.flags), **given, device=device.name)
    return FittedDevice(result, sweeps)


def _rank(fit: SweepFit) -> tuple[float, ...]:
    """Lowest for a sweep that gave parameters, has no body bias, and is furthest in saturation."""
    body = 0.0 if same_voltage(fit.body_voltage_v, 0.0) else abs(fit.body_voltage_v or 0.0)
    unusable = not (fit.n or fit.threshold_voltage_v)
    return unusable, round(body, 2), is_linear(fit), -abs(fit.drain_voltage_v or 0.0)


def _facts(device: Device) -> dict[str, Any]:
    """What the manifest or the plan says of the device, or else any of its sweeps' files."""
    records = (device, *device.sweeps)
    return {
        name: next(filter(None, (getattr(each, name) for each in records)), None)
        for name in ("polarity", "width_um", "length_um", "temperature_k")
    }


def _fit(device: Device, sweep: Sweep, settings: Settings) -> SweepFit:
    known = _facts(device)
    known["temperature_k"] = settings.temperature_k or sweep.temperature_k or known["temperature_k"]
    fit = fit_sweep(replace(sweep, **known), delta=settings.delta)
    return replace(fit, body_voltage_v=sweep.body_voltage_v)


def _without_sweep(device: Device, settings: Settings) -> SweepFit:
    known, flags = _facts(device), [flag("no_sweep")]
    known["temperature_k"] = settings.temperature_k or known["temperature_k"]
    if not known["temperature_k"]:
        known["temperature_k"] = ASSUMED_TEMPERATURE_K
        flags.append(flag("temperature_assumed", f"{ASSUMED_TEMPERATURE_K:g} K"))
    return SweepFit(**known, flags=tuple(flags))
