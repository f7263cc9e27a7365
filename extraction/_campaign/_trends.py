"""Fits across a campaign: the thermal factor, Nf against area and inversion, the trap density."""

import math
from collections.abc import Sequence

import numpy as np

from fetnoise.data import Array, Estimate, Polarity, ProcessResult, TrendResult, flag
from fetnoise.physics import mean_charge_share
from .._stats._random_effects import Observed, Regression, regress
from ._derived import NF_UNIT
from ._digest import Digest, having
from ._flicker_models import flicker_models
from ._process import process_groups
from ._trend_points import CURVE_POINTS, Fields, gather, observed_nf

_FEWEST_FOR_A_MEAN = 3
_FEWEST_FOR_A_LAW = 5
_WEAK, _STRONG = 0.1, 10.0
_ENDS = {"weak": f"a coefficient up to {_WEAK:g}", "strong": f"a coefficient from {_STRONG:g}"}
# Ranges of a logarithm: what counts as constant, and the least that gives an exponent.
_CONSTANT, _NARROWEST = math.log(1.05), math.log(1.5)


def fit_trends(
    devices: Digest, points: Digest, process: Sequence[ProcessResult]
) -> tuple[TrendResult, ...]:
    """One for each row of `process`."""
    return tuple(
        fit_trend(devices, points[np.isin(points["device"], rows)], polarity, summary.temperature_k)
        for (polarity, rows), summary in zip(process_groups(devices), process, strict=True)
    )


def fit_trend(
    devices: Digest, points: Digest, polarity: Polarity, kelvin: float | None
) -> TrendResult:
    """The fits across the chosen `points`, whose `device` column counts the rows of `devices`."""
    samples = gather(devices, points)
    flags = _about(samples)
    found: Fields = {}
    for fit in (_thermal, _power_law, _trap_density, flicker_models):
        found |= fit(samples, flags)
    if found.get("verdict") == "hooge" and "trap_density_per_ev_cm3" in found:
        flags.append(flag("traps_not_favoured"))
    return TrendResult(polarity=polarity, temperature_k=kelvin, **found, flags=tuple(flags))


def _about(samples: Digest) -> list[str]:
    flags = []
    if missing := len(samples) - len(having(samples, "inversion")):
        flags.append(flag("no_inversion_level", f"{missing} of {len(samples)}"))
    if len(np.unique(having(samples, "capacitance")["capacitance"])) > 1:
        flags.append(flag("mixed_oxides"))
    return flags


def _thermal(samples: Digest, flags: list[str]) -> Fields:
    samples = having(samples, "thermal", "inversion", "n")
    if len(samples) < _FEWEST_FOR_A_MEAN:
        flags.append(flag("no_thermal_trend", f"it needs {_FEWEST_FOR_A_MEAN}"))
        return {"thermal_points": len(samples)}
    inversion, whole = samples["inversion"], _thermal_ratio(samples)
    ends = {"weak": samples[inversion <= _WEAK], "strong": samples[inversion >= _STRONG]}
    if absent := [name for name, end in ends.items() if not len(end)]:
        flags.append(flag("thermal_end_missing", " and ".join(_ENDS[name] for name in absent)))
    curve = np.geomspace(inversion.min(), inversion.max(), CURVE_POINTS)
    return {
        "thermal_points": len(samples),
        "thermal_ratio": whole.level("1"),
        "thermal_spread": whole.spread,
        "thermal_curve_inversion": curve,
        "thermal_curve": np.median(samples["n"]) * mean_charge_share(curve),
    } | {
        f"thermal_ratio_{name}": _thermal_ratio(end).level("1")
        for name, end in ends.items()
        if len(end)
    }


def _thermal_ratio(samples: Digest) -> Regression:
    """Theory runs from n/2 to (2/3)·(1 + δ), with δ = n − 1."""
    inversion = samples["inversion"]
    share = mean_charge_share(inversion)
    moved = np.log(mean_charge_share(inversion * (1 + samples["inversion_sigma"])) / share)
    ratio = np.log(samples["thermal"] / (samples["n"] * share))
    # n and the specific current are read from the same slope, so their errors may add in full.
    error = samples["n_sigma"] + moved
    sigma, common = samples["thermal_sigma"], samples["thermal_common"]
    return regress(Observed(ratio, sigma, samples["device"], common, error))


def _power_law(samples: Digest, flags: list[str]) -> Fields:
    samples = having(samples, "nf", "area", "inversion")
    found: Fields = {"law_points": len(samples)}
    if len(samples) < _FEWEST_FOR_A_LAW:
        flags.append(flag("no_nf_trend", f"it needs {_FEWEST_FOR_A_LAW}"))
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


def _trap_density(samples: Digest, flags: list[str]) -> Fields:
    samples = having(samples, "traps", "inversion")
    if len(samples) < _FEWEST_FOR_A_MEAN:
        flags.append(flag("no_trap_density", f"it needs {_FEWEST_FOR_A_MEAN}"))
        return {}
    # What its error has beyond that of Nf comes from the device's specific current.
    error = np.sqrt(np.maximum(samples["traps_sigma"] ** 2 - samples["nf_sigma"] ** 2, 0))
    fit = regress(observed_nf(samples, np.log(samples["nf"] / samples["traps"]), error))
    return {"trap_density_per_ev_cm3": fit.level("1/(eV cm^3)"), "trap_density_spread": fit.spread}
