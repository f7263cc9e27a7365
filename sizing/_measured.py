"""From a store's analysis to what a design needs of one polarity."""

import math
from collections.abc import Iterable
from functools import cache
from statistics import median

import numpy as np

from fetnoise import extraction, physics
from fetnoise.data import (
    Band,
    Estimate,
    InputError,
    Polarity,
    ProcessResult,
    flag,
    is_linear,
    process_rows,
)
from ._points import Measurements, choose_spectra, shows_flicker, squares
from ._process import ROOM_KELVIN, ByInversion, PolarityModel, Span

_TYPICAL_MOBILITY = {"n": 0.04, "p": 0.012}  # m²/(V·s)
_MOST_SWEEPS = 12


def measured_model(
    source: Measurements, polarity: Polarity, temperature: float, is_load: bool, band: Band
) -> PolarityModel:
    """From the devices measured nearest `temperature`, for a design in `band`."""
    store, analysis = source.store, source.analysis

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
    betas = [d.beta_a_per_v2.value / squares(d) for d in devices.values() if d.beta_a_per_v2]
    if not (process.n and process.threshold_voltage_v and betas):
        raise lacking(f"sweep from weak to strong inversion, with its W and L, at {kelvin:g} K")
    n, beta = process.n.value, median(betas)
    specific, flags = _specific_current(
        process, 2 * n * beta * physics.thermal_voltage(kelvin) ** 2
    )

    spectra, of_points = choose_spectra(source, devices, specific, kelvin, band)
    points = [(at, each.point) for at, each in spectra]
    if not any(shows_flicker(point) for _, point in points):
        raise lacking(
            f"spectrum that gives an Nf at a known current in saturation, at {kelvin:g} K "
            "(an amplifier's transistors are saturated, so the linear region cannot stand in)"
        )
    rows = sorted({point.device_row for _, point in points})
    chosen = rows[:: math.ceil(len(rows) / _MOST_SWEEPS)]
    raw = {row: store.analysed_devices(analysis, range(row, row + 1))[0] for row in chosen}

    levels = physics.STRONG_LEVELS if is_load else (physics.WEAK_LEVEL,)
    slopes = [(at, p.transconductance_s, abs(p.drain_current_a or 0)) for at, p in points]
    for row, device in raw.items():
        if device.sweep and not is_linear(devices[row]):
            currents = np.array(levels) * specific * squares(devices[row])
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
        nf_total=cache(lambda asked: [(at, each.nf_total(asked)) for at, each in spectra]),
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
        flags=(*flags, *of_points),
    )


def _specific_current(process: ProcessResult, from_beta: float) -> tuple[float, list[str]]:
    measured = process.specific_current_per_square_a
    if measured and measured.value > from_beta / 2:
        return measured.value, []
    detail = f"{process.polarity}-channel, {from_beta:.3g} A for each square"
    return from_beta, [flag("specific_current_from_beta", detail)]


def _ratios(rows: Iterable[tuple[float, Estimate | None, float]]) -> ByInversion:
    return [
        (level, Estimate(found.value / theory, found.sigma / theory))
        for level, found, theory in rows
        if found and found.value > 0
    ]


def _span(values: Iterable[float | None]) -> Span:
    known = [abs(value) for value in values if value]
    return min(known, default=0.0), max(known, default=math.inf)
