"""The spectra that a design may rest on: saturated, at one body bias, and long if there are any."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from fetnoise import extraction, physics
from fetnoise.data import Analysis, Band, DeviceResult, Flags, PointResult, Store, flag, has_flag

LONG_CHANNEL_UM = 1.0
# Each is fitted again, so a large campaign is sampled.
_MOST_SPECTRA = 500
# These say nothing against the total in a design's own band.
_HARMLESS = (
    *("white_unresolved", "level_extrapolated", "total_band_not_covered", "band_widened"),
    *("density_includes_mobility", "density_at_frequency", "density_from_total", "charge_from_gm"),
)

# An inversion coefficient, and the spectrum that was measured there.
Spectra = list[tuple[float, extraction.PointNoise]]


@dataclass(frozen=True)
class Measurements:
    """A store with an analysis of it, and each point's corrected spectrum by its row."""

    store: Store
    analysis: Analysis
    corrected: Callable[[int], extraction.Corrected | None]


def squares(device: DeviceResult) -> float:
    assert device.width_um
    assert device.length_um
    return device.width_um / device.length_um


def choose_spectra(
    source: Measurements,
    devices: dict[int, DeviceResult],
    specific: float,
    kelvin: float,
    band: Band,
) -> tuple[Spectra, Flags]:
    """`specific` is the specific current of one square, in A."""
    points = _saturated_points(source, devices, specific, kelvin)
    if not points:
        return [], ()
    whose = f"{devices[points[0][1].device_row].polarity}-channel"
    body, at_it = extraction.at_least_body_bias([point for _, point in points])
    points = [each for each, kept in zip(points, at_it, strict=True) if kept]
    flags = [flag("body_biased", f"{whose}, {body:g} V")] if body else []
    # Short channels follow other lines, and a design's are long.
    long = {row for row, each in devices.items() if (each.length_um or 0) >= LONG_CHANNEL_UM}
    if any(shows_flicker(point) and point.device_row in long for _, point in points):
        points = [each for each in points if each[1].device_row in long]
    spectra = []
    for level, point in _sample(points):
        device, corrected = devices[point.device_row], source.corrected(point.point_row)
        area, settings = (device.width_um or 0) * (device.length_um or 0), source.analysis.settings
        if corrected and (noise := extraction.point_noise(point, corrected, settings, area, band)):
            spectra.append((level, noise))
    used = [noise.point for _, noise in spectra]
    if any(has_flag(point.flags, "band_widened") for point in used):
        flags.append(flag("band_widened", whose))
    if not all(
        point.drain_voltage_v or devices[point.device_row].drain_voltage_v for point in used
    ):
        flags.append(flag("points_taken_as_saturated", whose))
    inherited = extraction.passed_on((point.flags for point in used), _HARMLESS, f"{whose}: ")
    return spectra, (*flags, *inherited)


def shows_flicker(point: PointResult) -> bool:
    """Whether there is noise beyond the white level, as a power law or otherwise."""
    total = point.nf_total_v2um2
    return bool(point.nf_v2um2 or point.lorentzians or (total and total.value > 3 * total.sigma))


def _saturated_points(
    source: Measurements, devices: dict[int, DeviceResult], specific: float, kelvin: float
) -> list[tuple[float, PointResult]]:
    """The trusted spectra of these devices, each with its inversion coefficient."""
    # An analysis that was stored without its points' voltages finds them in the raw data.
    drains = [point.drain_voltage_v for point in source.store.points(skip=("trace", "spectrum"))]
    found = []
    for point in source.analysis.points:
        device = devices.get(point.device_row)
        if not (device and point.drain_current_a and point.band_low_hz):
            continue
        if not point.drain_voltage_v:
            point = replace(point, drain_voltage_v=drains[point.point_row])
        level = abs(point.drain_current_a or 0) / (specific * squares(device))
        enough = abs(point.drain_voltage_v or math.inf) >= physics.saturation_voltage(level, kelvin)
        if extraction.trusted(point) and enough and not extraction.in_linear_region(point, device):
            found.append((level, point))
    return found


def _sample(points: list[tuple[float, PointResult]]) -> list[tuple[float, PointResult]]:
    """Evenly over the levels of inversion, so that a campaign's order cannot hide one."""
    by_level = sorted(points, key=lambda each: each[0])
    return by_level[:: math.ceil(len(points) / _MOST_SPECTRA)]
