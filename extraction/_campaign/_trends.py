"""Fits across a campaign: the thermal factor, Nf against area and inversion, and its models."""

import math

import numpy as np

from fetnoise.data import Array, Estimate, Polarity, TrendResult, flag
from fetnoise.physics import thermal_noise_over_shot, thermal_voltage
from .._stats._random_effects import Observed, Regression, regress
from ._derived import NF_UNIT
from ._digest import Digest, having
from ._flicker_models import flicker_models
from ._trend_points import (
    FEWEST_FOR_A_MEAN,
    FEWEST_FOR_A_MODEL,
    Fields,
    curve_through,
    gather,
    observed_nf,
)

_WEAK, _STRONG = 0.1, 10.0
# A constant n leaves the thermal theory this unsure in saturated strong inversion. It is exact for
# an even channel, and in weak inversion.
_THERMAL_ERROR = 0.07
_EXPECTED_SIGMAS, _UNMISTAKABLE_SIGMAS = 5.0, 8.0
_ENDS = {"weak": f"a coefficient up to {_WEAK:g}", "strong": f"a coefficient from {_STRONG:g}"}
# Ranges of a logarithm: what counts as constant, and the least that gives an exponent.
_CONSTANT, _NARROWEST = math.log(1.05), math.log(1.5)


def fit_trend(
    devices: Digest, points: Digest, polarity: Polarity, kelvin: float | None
) -> TrendResult:
    """The fits across the chosen `points`, whose `device` column counts the rows of `devices`."""
    samples = gather(devices, points)
    flags = _about(samples)
    found: Fields = {}
    for fit in (_thermal, _power_law, flicker_models):
        found |= fit(samples, flags)
    return TrendResult(polarity=polarity, temperature_k=kelvin, **found, flags=tuple(flags))


def _about(samples: Digest) -> list[str]:
    flags = []
    if missing := len(samples) - len(having(samples, "inversion")):
        flags.append(flag("no_inversion_level", f"{missing} of {len(samples)}"))
    if len(np.unique(having(samples, "capacitance")["capacitance"])) > 1:
        flags.append(flag("mixed_oxides"))
    return flags


def _thermal(samples: Digest, flags: list[str]) -> Fields:
    samples = _surely_seen(having(samples, "thermal", "inversion", "id_over_gm"))
    if len(samples) < FEWEST_FOR_A_MEAN:
        flags.append(flag("no_thermal_trend", f"it needs {FEWEST_FOR_A_MEAN}, clearly resolved"))
        return {"thermal_points": len(samples)}
    inversion, whole = samples["inversion"], _thermal_ratio(samples)
    ends = {"weak": samples[inversion <= _WEAK], "strong": samples[inversion >= _STRONG]}
    if absent := [name for name, end in ends.items() if not len(end)]:
        flags.append(flag("thermal_end_missing", " and ".join(_ENDS[name] for name in absent)))
    curve = curve_through(inversion, _thermal_theory(samples))
    return {
        "thermal_points": len(samples),
        "thermal_ratio": whole.level("1"),
        "thermal_spread": whole.spread,
        "thermal_curve_inversion": curve[0],
        "thermal_curve": curve[1],
    } | {
        f"thermal_ratio_{name}": _thermal_ratio(end).level("1")
        for name, end in ends.items()
        if len(end)
    }


def _surely_seen(samples: Digest) -> Digest:
    """Where a white level is barely resolved, only those that came out high are known at all."""
    error = samples["thermal"] * samples["thermal_sigma"]
    expected = _thermal_theory(samples) > _EXPECTED_SIGMAS * error
    return samples[expected | (samples["thermal"] > _UNMISTAKABLE_SIGMAS * error)]


def _thermal_theory(samples: Digest, scale: Array | float = 1.0) -> Array:
    """The thermal factor that a point's current and g_m predict, with its charges scaled."""
    over_shot = thermal_noise_over_shot(samples["source"] * scale, samples["drain"] * scale)
    return np.asarray(over_shot * samples["id_over_gm"] / (2 * thermal_voltage(samples["kelvin"])))


def _thermal_ratio(samples: Digest) -> Regression:
    theory = _thermal_theory(samples)
    error = np.abs(np.log(_thermal_theory(samples, 1 + samples["source_sigma"]) / theory))
    ratio = np.log(samples["thermal"] / theory)
    uneven = (samples["source"] - samples["drain"]) / (1 + samples["source"] + samples["drain"])
    sigma, common = (
        np.hypot(samples[name], _THERMAL_ERROR * uneven)
        for name in ("thermal_sigma", "thermal_common")
    )
    return regress(Observed(ratio, sigma, samples["device"], common, error))


def _power_law(samples: Digest, flags: list[str]) -> Fields:
    samples = having(samples, "nf", "area", "inversion")
    found: Fields = {"law_points": len(samples)}
    if len(samples) < FEWEST_FOR_A_MODEL:
        flags.append(flag("no_nf_trend", f"it needs {FEWEST_FOR_A_MODEL}"))
        return found
    logs = {name: np.log(samples[name]) for name in ("area", "inversion")}
    columns = {name: log - log.mean() for name, log in logs.items() if np.ptp(log) > _CONSTANT}
    ranges = {
        name: _own_range(column, [other for key, other in columns.items() if key != name])
        for name, column in columns.items()
    }
    exponents: dict[str, Estimate] = {}
    if columns and min(ranges.values()) > _CONSTANT:
        fit = regress(observed_nf(samples), *columns.values())
        if "inversion" in columns:
            error = abs(fit.coefficients[-1]) * samples["inversion_sigma"]
            fit = regress(observed_nf(samples, error=error), *columns.values())
        for place, name in enumerate(columns):
            # Without a device to spare, scatter between devices would pass for a trend.
            checked = fit.between_freedom > 0 or (name == "inversion" and _swept(samples))
            if checked and ranges[name] >= _NARROWEST:
                exponents[f"{name}_exponent"] = fit.slope(place)
        if exponents:
            found |= {
                "law_nf_v2um2": fit.level(NF_UNIT),
                "law_area_um2": math.exp(logs["area"].mean()),
                "law_inversion": math.exp(logs["inversion"].mean()),
                "law_spread": fit.spread,
            }
    if "area_exponent" not in exponents:
        flags.append(flag("no_area_exponent"))
    if "inversion_exponent" not in exponents:
        flags.append(flag("no_inversion_exponent"))
    return found | exponents


def _own_range(column: Array, others: list[Array]) -> float:
    """The range of a centred column that the other one, if any, does not explain."""
    return float(np.ptp(column - sum(o * (o @ column) / (o @ o) for o in others)))


def _swept(samples: Digest) -> bool:
    own = (samples["inversion"][samples["device"] == row] for row in np.unique(samples["device"]))
    return any(np.ptp(np.log(inversion)) >= _NARROWEST for inversion in own)
