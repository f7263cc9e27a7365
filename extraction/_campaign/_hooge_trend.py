"""The fit of Hooge's model of mobility fluctuation to ln Nf."""

import math

import numpy as np

from fetnoise.data import Array, Estimate, flag
from fetnoise.physics import (
    CHARGE,
    drop_between,
    mean_reciprocal_charge,
    saturation_drop,
    thermal_voltage,
)
from .._stats._random_effects import regress
from ._digest import Digest, having
from ._trend_points import (
    FEWEST_FOR_A_MODEL,
    SPAN_NEEDED,
    Fields,
    curve_through,
    observed_nf,
    spans,
    within_devices,
)

# How far beyond the saturation voltage, in φt, the points may move the cap.
_FURTHEST_CAP = 10.0
_SIGMAS, _ITERATIONS = 3.0, 6
# The charges take n as constant, which leaves them this unsure in every device alike.
_CHARGE_ERROR = 0.05


def hooge_shape(samples: Digest, beyond: float = 0.0) -> tuple[Array, Array]:
    """ln((I_D/g_m)²·⟨C'ox/Q_i⟩), and its device's error.

    V_DS is capped at `beyond` thermal voltages past the saturation voltage.
    """
    reciprocal = mean_reciprocal_charge(samples["source"], samples["drain"], _drop(samples, beyond))
    unit_v = 2 * samples["sweep_n"] * thermal_voltage(samples["kelvin"])
    error = np.hypot(samples["source_sigma"], samples["sweep_n_sigma"])
    shape = np.log(samples["id_over_gm"] ** 2 * reciprocal / unit_v)
    return shape, np.hypot(error, samples["count_sigma"])


def hooge_trend(samples: Digest, flags: list[str], *, ruled_out: bool) -> Fields:
    """From the linear region alone if it has enough points, since that needs no cap."""
    linear = samples[samples["linear"] == 1]
    if spans(linear["inversion"]):
        samples = linear
    if not spans(samples["inversion"]):
        flags.append(flag("no_hooge_fit", f"{SPAN_NEEDED} in that coefficient"))
        return {"hooge_points": len(samples)}
    beyond = Estimate(0.0, 0.0) if samples is linear else _cap(samples)
    shape, error = hooge_shape(samples, beyond.value)
    fit = regress(observed_nf(samples, shape, error))
    by_cap = np.mean(hooge_shape(samples, beyond.value + beyond.sigma)[0] - shape)
    found = fit.level("V um^2")
    relative = math.hypot(found.relative_sigma, by_cap, _CHARGE_ERROR)
    level = Estimate(found.value, found.value * relative, found.unit)
    if samples is not linear and not ruled_out:
        flags.append(
            flag("hooge_capped", f"at φt·(2q_s + {saturation_drop(0.0) + beyond.value:.3g})")
        )
    ratio = samples["id_over_gm"]
    curve = curve_through(1 / ratio, level.value * np.exp(shape) / ratio**2)
    return {
        "hooge_points": len(samples),
        "hooge_level_v_um2": level,
        "hooge_alpha": _alpha(samples, level, flags),
        "hooge_spread": fit.spread,
        "hooge_curve_gm_over_id": curve[0],
        "hooge_curve": curve[1],
    }


def _drop(samples: Digest, beyond: float) -> Array:
    whole = drop_between(samples["source"], samples["drain"])
    return np.asarray(np.minimum(whole, saturation_drop(samples["source"]) + beyond))


def _cap(samples: Digest) -> Estimate:
    """How far past the saturation voltage the noise goes on growing; 0 unless the points show it.

    Weak inversion depends on that in full and strong inversion hardly, so both together fix it.
    """
    beyond, at_saturation = 0.0, Estimate(0.0, 0.0)
    for _ in range(_ITERATIONS):
        drop = _drop(samples, beyond)
        column = (_drop(samples, beyond + 1) > drop) / drop
        if not within_devices(samples, column):
            return at_saturation
        step = regress(observed_nf(samples, *hooge_shape(samples, beyond)), column).slope(0)
        beyond += step.value
        if not 0 < beyond < _FURTHEST_CAP:
            return at_saturation
    return Estimate(beyond, step.sigma) if beyond > _SIGMAS * step.sigma else at_saturation


def _alpha(samples: Digest, level: Estimate, flags: list[str]) -> Estimate | None:
    known = having(samples, "capacitance")
    if len(known) < FEWEST_FOR_A_MODEL:
        flags.append(flag("no_hooge_alpha"))
        return None
    factor = 1e-12 * math.exp(np.log(known["capacitance"]).mean()) / CHARGE
    return Estimate(level.value * factor, level.sigma * factor, "1")
