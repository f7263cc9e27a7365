"""The flicker models' Nf at a point, from the stored parameters and the point's stored charges."""

from fetnoise.data import DeviceResult, PointResult, TrendResult
from fetnoise.physics import (
    access_noise,
    drop_between,
    mean_reciprocal_charge,
    number_fluctuation_factor,
    saturation_drop,
    thermal_voltage,
    uneven_channel_factor,
)

# From this charge on, it hardly matters where Hooge's sum along a saturated channel was ended.
_STRONG_CHARGE = 5.0


def id_over_gm(point: PointResult) -> float | None:
    gm, current = point.transconductance_s, point.drain_current_a
    return abs(current) / gm.value if current and gm and gm.value > 0 else None


def modelled_nf(trend: TrendResult, point: PointResult, device: DeviceResult) -> float | None:
    """Hooge's model where the data favour it, and otherwise number fluctuation."""
    ratio, kelvin = id_over_gm(point), point.temperature_k or device.temperature_k
    if not (ratio and kelvin and point.source_charge and point.drain_charge):
        return None
    source, drain = point.source_charge.value, point.drain_charge
    phi_t, drop = thermal_voltage(kelvin), float(drop_between(source, drain))
    if trend.verdict == "hooge":
        level, n = trend.hooge_level_v_um2, point.sweep_n
        if not (level and n and (point.region == "linear" or source > _STRONG_CHARGE)):
            return None
        reciprocal = mean_reciprocal_charge(source, drain, min(drop, saturation_drop(source)))
        return level.value * ratio**2 * reciprocal / (2 * n.value * phi_t)
    if not (trend.flat_band_v2um2 and trend.omega_per_v):
        return None
    uneven = uneven_channel_factor(source, drain)
    factor = number_fluctuation_factor(uneven, trend.omega_per_v.value, ratio)
    nf = trend.flat_band_v2um2.value * float(factor)
    access, width, length = trend.access_ohm2, device.width_um, device.length_um
    if access and trend.access_width_um and width and length and point.region == "linear":
        # The resistance and its relative noise each go as 1/W.
        level_here = access.value * (trend.access_width_um / width) ** 3
        relative = access_noise(level_here, point.drain_current_a or 0.0, phi_t * drop)
        nf += float(relative) * width * length * ratio**2
    return nf
