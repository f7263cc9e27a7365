"""From the amplifier's output back to the device: gain, admittance and baselines.

S_Id = (S_out/A² − S_Veq)·|Y|² − S_Ieq (Larson, chapter 6), kept as a total and a floor, because
the scatter of a bin goes with the total and not with what is left of it.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array, Calibration, Point, Quantity, Spectrum, flag
from fetnoise.dsp import ALIAS_SHARE, BUDGETED_ALIAS_SHARE, TOP_OF_BAND
from ._baseline import on_grid
from ._gain import power_gain
from ._series import in_series
from ._stated_gain import applied_gain

# Another input range is flagged where it may move a tenth of the bins by this share.
_RANGE_SHARE = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Corrected:
    """A spectrum referred to the device. Arrays run over the measured spectrum's bins."""

    measured: Spectrum
    quantity: Quantity
    total: Array
    floor: Array
    # The floor without its own scatter and spurs, and the variance of that scatter.
    smooth_floor: Array
    floor_variance: Array
    # Output density for one unit of the device's.
    transfer: Array
    # Bins that the calibration covers, clear of 0 Hz and of aliases.
    usable: NDArray[np.bool_]
    # For each source of error in the budget, how one standard deviation of it moves `density`.
    shifts: list[tuple[str, Array]] = field(default_factory=list)

    @property
    def frequency(self) -> Array:
        return self.measured.frequency

    @property
    def density(self) -> Array:
        """The device's own noise. Negative bins stay: dropping them would bias every fit."""
        return self.total - self.floor

    @property
    def unit(self) -> str:
        return "A^2/Hz" if self.quantity == "sid" else "V^2/Hz"


def correct(point: Point, calibration: Calibration | None) -> Corrected | None:
    """None if the point has no spectrum, or lacks the impedance or the current that it needs."""
    spectrum, calibration = _absolute_spectrum(point), calibration or Calibration()
    if spectrum is None or (calibration.conductance_s and not point.conductance_s):
        return None
    table, gain_flags, floor_scale = applied_gain(spectrum, calibration)
    if gain_flags:
        spectrum = replace(spectrum, flags=spectrum.flags + gain_flags)
    frequency = spectrum.frequency
    gain, squares = power_gain(table, spectrum), frequency**2
    admittance = _admittance(point, squares)
    series = in_series(point, frequency)
    referred = admittance * series.factor / gain.value
    # With a device connected, the open input's current noise sees another admittance.
    open_weight = _admittance(calibration, squares) / admittance * referred
    floor, smooth_floor, variance = np.zeros((3, len(frequency)))
    levels: list[Array | float] = []
    weights = (open_weight * floor_scale, referred - open_weight)
    for baseline, weight in zip((calibration.floor, calibration.shorted), weights, strict=True):
        found = on_grid(baseline, spectrum) if baseline else None
        if found:
            level = weight * found.level
            floor += weight * found.density
            smooth_floor += level
            variance += level**2 / found.averages
        levels.append(found.level if found else 0.0)
    total = spectrum.density * referred
    shifts = []
    if added := point.added_noise:
        floor += added.value
        smooth_floor += added.value
        shifts.append(("baseline", np.full_like(frequency, added.sigma)))
    floor += series.noise
    smooth_floor += series.noise
    density = total - floor
    for of_factor, of_noise in series.doubts:
        shifts.append(("impedance", of_factor * (density + series.noise) - of_noise * series.noise))
    mirror = (spectrum.rate or 0.0) - frequency
    aliased, allowed = gain.mirrored / _admittance(point, mirror**2) * referred, ALIAS_SHARE
    if point.loading and spectrum.rate:
        allowed = BUDGETED_ALIAS_SHARE
        # The image above the rate adds at most as much as the one below it.
        shifts.append(("gain", 2 * aliased * density))
        if not np.any(aliased <= allowed):
            spectrum = replace(spectrum, flags=(*spectrum.flags, flag("aliased")))
    if table:
        shifts.append(("gain", gain.relative_sigma * density))
    open_level, shorted_level = levels
    for node, output in ((point, spectrum.density), (calibration, open_level)):
        if (g := node.conductance_s) and (c := node.capacitance_f):
            voltage = (output - shorted_level) / gain.value
            shifts.append(("impedance", 2 * g.value * g.sigma * voltage))
            shifts.append(("impedance", 2 * math.tau**2 * c.value * c.sigma * squares * voltage))
    to_current = point.conductance_s is not None or (table is not None and table.unit == "V/A")
    corrected = Corrected(
        measured=spectrum,
        quantity="sid" if to_current else spectrum.quantity,
        total=total,
        floor=floor,
        smooth_floor=smooth_floor,
        floor_variance=variance,
        transfer=1 / referred,
        usable=np.isfinite(density) & _clear_of_edges(spectrum) & (aliased <= allowed),
        shifts=shifts,
    )
    return _allow_for_ranges(corrected, calibration.floor)


def _allow_for_ranges(corrected: Corrected, floor: Spectrum | None) -> Corrected:
    """An analyser's own noise cancels only against a floor taken on the same input range."""
    spectrum, usable = corrected.measured, corrected.usable
    if floor is None or not (at_output := spectrum.range_doubt(floor)).any():
        return corrected
    doubt = at_output / corrected.transfer
    moved = usable & (doubt > _RANGE_SHARE * abs(corrected.density))
    if moved.sum() > usable.sum() / 10:
        spectrum = replace(spectrum, flags=(*spectrum.flags, flag("baseline_range")))
    shifts = [*corrected.shifts, ("baseline", doubt / math.sqrt(3))]
    return replace(corrected, measured=spectrum, shifts=shifts)


def _absolute_spectrum(point: Point) -> Spectrum | None:
    if point.spectrum is None or not point.spectrum.normalised:
        return point.spectrum
    return point.spectrum.at_current(point.drain_current_a) if point.drain_current_a else None


def _admittance(node: Point | Calibration, frequency_squared: Array) -> Array | float:
    """|Y|² = G² + (ωC)², or 1 where the chain has no admittance in it."""
    if not (node.conductance_s and node.capacitance_f):
        return 1.0
    return (
        node.conductance_s.value**2 + (math.tau * node.capacitance_f.value) ** 2 * frequency_squared
    )


def _clear_of_edges(spectrum: Spectrum) -> NDArray[np.bool_]:
    frequency = spectrum.frequency
    clear = frequency > 0
    if spectrum.resolution is not None and spectrum.smear is not None:
        # Removing each block's mean disturbs the bins whose window reaches 0 Hz.
        clear &= frequency > (len(spectrum.smear) - 0.5) * spectrum.resolution
    if spectrum.rate:
        clear &= frequency <= TOP_OF_BAND * spectrum.rate
    return clear
