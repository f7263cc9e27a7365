"""From a store's analysis to what a design needs of one polarity."""

import math
from collections.abc import Iterable
from statistics import median

import numpy as np

from fetnoise import extraction, physics
from fetnoise.data import (
    Analysis,
    DeviceResult,
    Estimate,
    InputError,
    PointResult,
    Polarity,
    ProcessResult,
    Store,
    flag,
    is_linear,
    process_rows,
)
from ._process import ROOM_KELVIN, ByInversion, PolarityModel, Span

LONG_CHANNEL_UM = 1.0
_TYPICAL_MOBILITY = {"n": 0.04, "p": 0.012}  # m²/(V·s)
_MOST_SWEEPS = 12


def measured_model(
    store: Store, analysis: Analysis, polarity: Polarity, temperature: float, is_load: bool
) -> PolarityModel:
    """From the devices measured nearest `temperature`."""

    def lacking(what: str) -> InputError:
        return InputError(
            f"{store.path} has no {polarity}-channel {what}: measure or import one, or use --preset"
        )

    groups = {at: each for at, each in enumerate(analysis.process) if each.polarity == polarity}
    if not groups:
        raise lacking("device")
    nearest = min(
        groups, key=lambda at: abs((groups[at].temperature_k or ROOM_KELVIN) - temperature)
    )
    process, pooled_in = groups[nearest], process_rows(analysis)
    kelvin = process.temperature_k or ROOM_KELVIN
    devices = {
        row: each
        for row, each in enumerate(analysis.devices)
        if pooled_in[row] == nearest and each.width_um and each.length_um
    }
    betas = [d.beta_a_per_v2.value / _squares(d) for d in devices.values() if d.beta_a_per_v2]
    if not (process.n and process.threshold_voltage_v and betas):
        raise lacking(f"sweep from weak to strong inversion, with its W and L, at {kelvin:g} K")
    n, beta = process.n.value, median(betas)
    specific, flags = _specific_current(
        process, 2 * n * beta * physics.thermal_voltage(kelvin) ** 2
    )

    points = _saturated_points(store, analysis, devices, specific, kelvin)
    if not any(point.nf_v2um2 for _, point in points):
        raise lacking(
            f"spectrum that gives an Nf at a known current in saturation, at {kelvin:g} K"
        )
    # Short channels follow other lines, and a design's are long.
    long = {row for row, each in devices.items() if (each.length_um or 0) >= LONG_CHANNEL_UM}
    if any(point.nf_v2um2 and point.device_row in long for _, point in points):
        points = [each for each in points if each[1].device_row in long]
    rows = sorted({point.device_row for _, point in points})
    chosen = rows[:: math.ceil(len(rows) / _MOST_SWEEPS)]
    raw = {row: store.analysed_devices(analysis, range(row, row + 1))[0] for row in chosen}

    levels = physics.STRONG_LEVELS if is_load else (physics.WEAK_LEVEL,)
    slopes = [(at, p.transconductance_s, abs(p.drain_current_a or 0)) for at, p in points]
    for row, device in raw.items():
        if device.sweep and not is_linear(devices[row]):
            currents = np.array(levels) * specific * _squares(devices[row])
            found = extraction.sweep_transconductance(device.sweep, currents)
            slopes += zip(levels, found, currents.tolist(), strict=True)
    thermal = _ratios(
        (at, p.thermal_factor, physics.ideal_thermal_factor(at, n)) for at, p in points
    )
    exponent = _ratios((at, p.exponent, 1.0) for at, p in points)
    if not thermal:
        flags.append(flag("thermal_factor_assumed", f"{polarity}-channel"))
    if fixed := extraction.held_exponent((p for _, p in points), analysis.settings):
        exponent = [(1.0, Estimate(fixed, 0.0))]
        flags.append(flag("parameter_fixed", f"exponent = {fixed:g}"))
    if not exponent:
        flags.append(flag("exponent_assumed", f"every {polarity}-channel spectrum"))
    oxides = [each.oxide_thickness_nm for each in raw.values() if each.oxide_thickness_nm]
    if not oxides:
        flags.append(flag("oxide_assumed"))
    return PolarityModel(
        polarity=polarity,
        temperature=kelvin,
        n=n,
        specific_current=specific,
        threshold=process.threshold_voltage_v.value * (1 if polarity == "n" else -1),
        oxide_capacitance=float(physics.oxide_capacitance(median(oxides) * 1e-9))
        if oxides
        else n * beta / _TYPICAL_MOBILITY[polarity],
        nf=_ratios((at, p.nf_v2um2, 1.0) for at, p in points),
        exponent=exponent,
        efficiency=_ratios(
            (at, gm, current * physics.ideal_efficiency(at, n, kelvin))
            for at, gm, current in slopes
        ),
        thermal=thermal,
        spans={
            "width": _span(devices[row].width_um for row in rows),
            "length": _span(devices[row].length_um for row in rows),
            "current": _span(p.drain_current_a for _, p in points),
            "inversion": _span(at for at, _ in points),
            "band": _span(edge for _, p in points for edge in (p.band_low_hz, p.band_high_hz)),
        },
        flags=tuple(flags),
    )


def _specific_current(process: ProcessResult, from_beta: float) -> tuple[float, list[str]]:
    measured = process.specific_current_per_square_a
    if measured and measured.value > from_beta / 2:
        return measured.value, []
    detail = f"{process.polarity}-channel, {from_beta:.3g} A for each square"
    return from_beta, [flag("specific_current_from_beta", detail)]


def _saturated_points(
    store: Store,
    analysis: Analysis,
    devices: dict[int, DeviceResult],
    specific: float,
    kelvin: float,
) -> list[tuple[float, PointResult]]:
    """The trusted spectra of these devices, each with its inversion coefficient."""
    drains = [point.drain_voltage_v for point in store.points(skip=("trace", "spectrum"))]
    found = []
    for point in analysis.points:
        fitted = point.nf_v2um2 or point.thermal_factor
        if point.device_row in devices and point.drain_current_a and fitted:
            level = abs(point.drain_current_a) / (specific * _squares(devices[point.device_row]))
            drain = abs(drains[point.point_row] or math.inf)
            if extraction.trusted(point) and drain >= physics.saturation_voltage(level, kelvin):
                found.append((level, point))
    return found


def _ratios(rows: Iterable[tuple[float, Estimate | None, float]]) -> ByInversion:
    return [
        (level, Estimate(found.value / theory, found.sigma / theory))
        for level, found, theory in rows
        if found and found.value > 0
    ]


def _squares(device: DeviceResult) -> float:
    assert device.width_um
    assert device.length_um
    return device.width_um / device.length_um


def _span(values: Iterable[float | None]) -> Span:
    known = [abs(value) for value in values if value]
    return min(known, default=0.0), max(known, default=math.inf)
