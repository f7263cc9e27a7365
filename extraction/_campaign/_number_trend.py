"""What number fluctuation gives a campaign: S_Vfb, Ω, the access noise and the trap density."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Estimate, flag
from fetnoise.physics import number_fluctuation_factor, thermal_voltage, trap_density_from_nf
from .._stats._random_effects import group_means, pool, regress, student
from ._channel import DENSITY_UNIT, FLAT_BAND_ERROR, uneven_factor
from ._digest import Digest, having
from ._number_fit import NumberFit, access_shape, fit_number, widened, widths_um
from ._trend_points import (
    FEWEST_FOR_A_MEAN,
    FEWEST_FOR_A_MODEL,
    SPAN_NEEDED,
    Fields,
    curve_through,
    observed_nf,
    spans,
    within_devices,
)

_WIDEST_FLAT_BAND_ERROR = 0.5
# Over a smaller range of ln(I_D/g_m), no Ω gives the model another shape.
_LEAST_RANGE = 1e-3
_SAME_BIAS = 0.1
_SIGMAS, _ONE_SIDED_95 = 3.0, 1.645
# Where Ω cannot be fitted, the error bar allows for one of this size, in 1/V.
_USUAL_OMEGA = 1.0
# The mobility comes from I_spec = 2n·β·φt², which holds for a constant n.
_MOBILITY_ERROR = 0.15


def number_trend(samples: Digest, flags: list[str]) -> tuple[Fields, Array]:
    """The fields, and the model's ln Nf at each point, which is given even if the fit fails."""
    ratio = samples["id_over_gm"]
    model = np.log(uneven_factor(samples["source"], 0.0, samples["drain"])[0])
    if len(ratio) >= FEWEST_FOR_A_MODEL and np.ptp(np.log(ratio)) > _LEAST_RANGE:
        access_flags: list[str] = []
        number, found = _with_access(samples, fit_number(samples), access_flags)
        model = number.model
        # Two devices at one bias each would give their own difference as Ω.
        checked = number.regression.between_freedom > 0 or within_devices(samples, ratio)
        if spans(ratio) and checked and _is_usable(number):
            flags += access_flags
            return found | _from_the_fit(samples, number, flags), model
    flags.append(flag("no_number_fit", f"{SPAN_NEEDED} in g_m/I_D, that follow the model"))
    return _without_omega(samples, flags), model


def _is_usable(number: NumberFit) -> bool:
    return number.settled and number.flat_band.relative_sigma < _WIDEST_FLAT_BAND_ERROR


def _with_access(samples: Digest, plain: NumberFit, flags: list[str]) -> tuple[NumberFit, Fields]:
    """The fit with access noise if that stands out, and otherwise the plain one, widened for it."""
    if not np.any(samples["linear"] == 1):
        return plain, {}
    joint = None
    # Repeats at one bias say nothing about a shape.
    biases = np.round(np.log(samples["id_over_gm"][samples["linear"] == 1]) / _SAME_BIAS)
    if len(np.unique(biases)) >= FEWEST_FOR_A_MODEL:
        joint = fit_number(samples, access_shape(samples))
    if not (joint and joint.access and _is_usable(joint)):
        flags.append(flag("access_not_separated"))
        return plain, {}
    access, found = joint.access, {"access_width_um": float(np.median(widths_um(samples)))}
    if access.value > _SIGMAS * access.sigma:
        return joint, found | {"access_ohm2": access}
    # A resistance's noise is not negative, so a fit that wants it so shows no more than its error.
    flat_band, omega = (
        widened(
            replace(ours, sigma=max(ours.sigma, other.sigma)), other if access.value > 0 else ours
        )
        for ours, other in ((plain.flat_band, joint.flat_band), (plain.omega, joint.omega))
    )
    if _SIGMAS * plain.omega.sigma < omega.value < _SIGMAS * omega.sigma:
        flags.append(flag("access_not_separated"))
    limit = max(access.value, 0) + _ONE_SIDED_95 * access.sigma
    return replace(plain, flat_band=flat_band, omega=omega), found | {"access_limit_ohm2": limit}


def _from_the_fit(samples: Digest, number: NumberFit, flags: list[str]) -> Fields:
    ratio, flat_band = samples["id_over_gm"], _flat_band(samples, number.flat_band, number.model)
    modelled = np.exp(number.model) * flat_band.value / number.flat_band.value
    curve = curve_through(1 / ratio, modelled / ratio**2)
    return _density(samples, flat_band, number.regression.spread, flags) | {
        "flat_band_v2um2": flat_band,
        "omega_per_v": number.omega,
        "scattering_v_s_per_c": _scattering(samples, number.omega, flags),
        "number_spread": number.regression.spread,
        "number_curve_gm_over_id": curve[0],
        "number_curve": curve[1],
    }


def _without_omega(samples: Digest, flags: list[str]) -> Fields:
    """The trap density with Ω taken as 0."""
    if len(samples) < FEWEST_FOR_A_MEAN:
        flags.append(flag("no_trap_density", f"it needs {FEWEST_FOR_A_MEAN}"))
        return {}
    uneven, error = uneven_factor(samples["source"], samples["source_sigma"], samples["drain"])
    with_omega = number_fluctuation_factor(uneven, _USUAL_OMEGA, samples["id_over_gm"])
    fit, *others = (
        regress(observed_nf(samples, np.log(shape), samples["count_sigma"]))
        for shape in (uneven, uneven * np.exp(error), with_omega)
    )
    level = fit.level("")
    for other in others:
        level = widened(level, other.level(""))
    level = _flat_band(samples, level, np.log(level.value * uneven))
    found = _density(samples, level, fit.spread, flags)
    if found:
        flags.append(flag("omega_assumed"))
    return found


def _flat_band(samples: Digest, level: Estimate, model: Array) -> Estimate:
    """The fitted level, with the theory's own error."""
    if samples["count_sigma"].any():
        level = _arithmetic_mean(samples, level, model)
    return replace(level, sigma=math.hypot(level.sigma, FLAT_BAND_ERROR * level.value))


def _arithmetic_mean(samples: Digest, level: Estimate, model: Array) -> Estimate:
    """A count of traps is right in the arithmetic mean, which logarithms miss if they are few."""
    names, first, device = np.unique(samples["device"], return_index=True, return_inverse=True)
    over_model = (samples["nf"] / np.exp(model))[:, None]
    each = group_means(device, over_model, np.ones(len(samples)))[first, 0]
    error = level.relative_sigma
    if len(names) > 1:
        scatter = each.std(ddof=1) / each.mean() * student(len(names) - 1, 1)
        error = max(error, scatter / math.sqrt(len(names)))
    value = level.value * float(each.mean())
    return Estimate(value, value * error, level.unit)


def _density(
    samples: Digest, flat_band: Estimate, spread: float | None, flags: list[str]
) -> Fields:
    known = having(samples, "capacitance")
    if not len(known):
        flags.append(flag("no_oxide"))
        return {}
    # S_Vfb is a geometric mean over the devices, so their oxides enter in the same way.
    per_nf = np.log(trap_density_from_nf(1.0, known["capacitance"], known["kelvin"]))
    value = flat_band.value * math.exp(per_nf.mean())
    density = Estimate(value, value * flat_band.relative_sigma, DENSITY_UNIT)
    return {"trap_density_per_ev_cm3": density, "trap_density_spread": spread}


def _scattering(samples: Digest, omega: Estimate, flags: list[str]) -> Estimate | None:
    """Ω/(µ·C'ox), with the low-field µ·C'ox = I_spec·L/(2n·φt²·W), which needs no oxide."""
    known = having(samples, "sweep_specific", "sweep_n", "squares")
    known = known[np.unique(known["device"], return_index=True)[1]]
    per_gain = 2 * known["sweep_n"] * thermal_voltage(known["kelvin"]) ** 2 * known["squares"]
    errors = np.hypot(known["sweep_specific_sigma"], known["sweep_n_sigma"])
    pooled = pool(np.log(known["sweep_specific"] / per_gain), errors)
    if pooled is None:
        flags.append(flag("no_scattering"))
        return None
    gain = pooled.level("A/V^2")
    sigma = math.hypot(omega.sigma, omega.value * math.hypot(gain.relative_sigma, _MOBILITY_ERROR))
    return Estimate(omega.value / gain.value, sigma / gain.value, "V s/C")
