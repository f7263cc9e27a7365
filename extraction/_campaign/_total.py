"""A stored point's spectrum fitted again, so that its total Nf can be had in any band."""

from dataclasses import dataclass, replace

from fetnoise.data import Band, Estimate, PointResult, Settings, flag, has_flag
from .._correction._correct import Corrected
from .._spectrum._channel_white import channel_white
from .._spectrum._fit import fit_and_measure
from .._spectrum._measured import MeasuredNoise
from ._channel import thermal_factor
from ._derived import NF_UNIT, product, scaled


@dataclass(frozen=True, eq=False)
class PointNoise:
    point: PointResult
    measured: MeasuredNoise
    # Nf for one unit of the spectrum's level at the reference.
    scale: Estimate

    def nf_total(self, band: Band) -> Estimate:
        return scaled(self.measured.total(band), self.scale)


def point_noise(
    point: PointResult, corrected: Corrected, settings: Settings, area_um2: float, needed: Band
) -> PointNoise | None:
    """None if the spectrum cannot be referred to the gate.

    What the extraction's band left out is taken in, since a trap's bump may lie there: all of it
    if the model describes it, and otherwise only what `needed` covers.
    """
    gm, quantity, fitted = point.transconductance_s, corrected.quantity, settings.band
    if quantity == "sv" or (quantity == "sid" and not gm):
        return None
    channel, whole = channel_white(point, gm, quantity), replace(settings, band=None)
    fit, measured = fit_and_measure(corrected, whole, channel=channel)
    if fitted and (not fit.white or has_flag(fit.flags, "model_misfit", "white_not_channel")):
        wide = Band(min(fitted.low_hz, needed.low_hz), max(fitted.high_hz, needed.high_hz))
        fit, measured = fit_and_measure(corrected, replace(settings, band=wide), channel=channel)
    if not measured:
        return None
    flags, thermal, exponent = point.flags + fit.flags, point.thermal_factor, point.exponent
    moved = fit.band_low_hz != point.band_low_hz or fit.band_high_hz != point.band_high_hz
    if fitted and moved:
        flags, thermal, exponent = (*flags, flag("band_widened")), None, fit.exponent
        if fit.white and gm and point.temperature_k:
            thermal = thermal_factor(fit.white, quantity, gm, point.temperature_k)
    if has_flag(fit.flags, "white_not_channel"):
        thermal = None
    divisor = [(gm, -2.0)] if quantity == "sid" and gm else []
    return PointNoise(
        replace(point, flags=flags, thermal_factor=thermal, exponent=exponent),
        measured,
        product(area_um2 * fit.reference_hz, NF_UNIT, *divisor),
    )
