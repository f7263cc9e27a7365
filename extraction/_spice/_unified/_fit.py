"""From a campaign's points and the user's card to the record of the unified model."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from fetnoise.data import (
    Analysis,
    Array,
    Correlation,
    Estimate,
    Flags,
    UnifiedCard,
    flag,
)
from ..._campaign._derived import held_exponent
from ..._campaign._digest import shared_error
from ..._stats._random_effects import Rows
from .._card_point import CardPoint
from .._ngspice import Evaluator
from .._summaries import device_numbers
from ._choice import WIDEST_PREDICTION, choose_fit, looseness, reaches_the_top, reaches_threshold
from ._compared import band_powers, compared_points, deviation_of
from ._exponent import fit_exponent, power
from ._groups import dc_distances, misfit, noise_corners
from ._levels import NAMES, Basis, LevelFit, Levels, fit_levels
from ._matched import Matched, match_points
from ._range import basis_of, bin_of, whole_range

# As the manuals give them. BSIM3's NOIA has no stated unit, and its others follow from the sum.
_UNITS = {
    "bsim3": ("1", "m^2", "m^4"),
    "bsim4": ("s^(1-EF)/(eV m^3)", "s^(1-EF)/(eV m)", "s^(1-EF) m/eV"),
}
_SMALL_TURN = 1e-3


def fit_unified(
    analysis: Analysis, evaluator: Evaluator, temperature: float | None = None
) -> UnifiedCard:
    """Fit the points of the transistor's polarity, at `temperature` (K) if there are several."""
    matched = match_points(analysis, evaluator, temperature)
    points, transistor = matched.points, evaluator.transistor
    at = basis_of(matched.biases, matched.cards, evaluator)
    everywhere, highest = whole_range(matched.biases, evaluator)
    bins = [bin_of(bias, evaluator) for bias in matched.biases]
    kit, kit_ef = Counter(bins).most_common(1)[0][0], np.array([each.ef for each in bins])
    bands = [point.band for point in points]

    levels = _levels(matched, kit_ef)
    rough = choose_fit(levels, at, everywhere)
    expected = at.noise(rough.free, rough.values) * band_powers(bands, kit_ef)
    fixed = held_exponent((point.result for point in points), analysis.settings)
    ef = fit_exponent(points, levels.device, expected) if fixed is None else Estimate(fixed, 0, "1")
    exponents = np.full(len(points), ef.value) if ef else kit_ef
    levels = _levels(matched, exponents)
    fit = choose_fit(levels, at, everywhere)
    turned = fit_levels(_levels(matched, exponents + _SMALL_TURN), at, everywhere, fit.free) or fit
    names, covariance = _with_exponent(fit, (turned.values - fit.values) / _SMALL_TURN, ef)

    estimates = {
        name: Estimate(getattr(kit, name), 0.0, unit)
        for name, unit in zip(NAMES, _UNITS[transistor.model], strict=True)
    }
    sigmas = np.sqrt(np.diag(covariance))
    for name, value, sigma in zip(names, fit.values, sigmas, strict=False):
        estimates[name] = replace(estimates[name], value=float(value), sigma=float(sigma))
    model, all_fitted = at.noise(fit.free, fit.values), len(fit.free) == len(NAMES)
    compared = compared_points(matched, transistor.polarity, model * band_powers(bands, exponents))
    dc, of_dc = dc_distances(matched, evaluator)
    corners, of_corners = noise_corners(matched.biases, levels, model)
    flags = [*_of_levels(fit, levels, at, everywhere), *misfit(matched, levels, model)]
    if not ef:
        flags.append(flag("ef_of_kit"))
    elif not ef.sigma:
        flags.append(flag("parameter_fixed", f"exponent = {ef.value:g}"))
    if not transistor.unified:
        flags.append(flag("unified_selected"))
    return UnifiedCard(
        transistor=transistor.name,
        polarity=transistor.polarity,
        noia=estimates["noia"],
        noib=estimates["noib"],
        noic=estimates["noic"],
        ef=ef or Estimate(kit.ef, 0.0, "1"),
        correlations=tuple(
            Correlation(names[i], names[j], float(covariance[i, j] / (sigmas[i] * sigmas[j])))
            for i, j in combinations(range(len(names)), 2)
        ),
        kit_noia=kit.noia,
        kit_noib=kit.noib,
        kit_noic=kit.noic,
        kit_ef=kit.ef,
        deviation_before=deviation_of(point.before for point in compared),
        deviation_after=deviation_of(point.after for point in compared),
        predicted_sigma=float(fit.predicted_sigma(everywhere).max()) if all_fitted else None,
        highest_voltage_v=highest,
        devices=int(device_numbers(points).max()) + 1,
        band_low_hz=min(band.low_hz for band in bands),
        band_high_hz=max(band.high_hz for band in bands),
        points=compared,
        dc=dc,
        corners=corners,
        flags=(*flags, *of_dc, *of_corners, *matched.flags),
    )


def _levels(matched: Matched, exponents: Array) -> Levels:
    """The level at 1 Hz at which a law of each exponent holds the point's power."""
    points = matched.points
    powers = np.array([(each.value, each.sigma) for each in map(power, points)]).T
    value, sigma = powers / band_powers([point.band for point in points], exponents)
    shared = np.array([shared_error(point.result.flicker_budget) for point in points])
    # The budget is the power law's, and so may overstate the shared part of the total's error.
    own = np.sqrt(np.maximum(sigma**2 - (shared * value) ** 2, (sigma / 10) ** 2))
    return Levels(value, own, shared, _independent(points))


def _independent(points: list[CardPoint]) -> Rows:
    """A number for each die if there are several, since its devices share a level; else device."""
    places = [(d.lot, d.wafer, d.die_x, d.die_y) for d in (point.device for point in points)]
    numbers = {place: number for number, place in enumerate(dict.fromkeys(places))}
    if len(numbers) < 2 or any(place[2] is None for place in numbers):
        return device_numbers(points)
    return np.array([numbers[place] for place in places])


def _with_exponent(fit: LevelFit, turn: Array, ef: Estimate | None) -> tuple[list[str], Array]:
    """The parameters are levels at 1 Hz, so an error in EF moves them by `turn` times as much."""
    names = [NAMES[each] for each in fit.free]
    if not (ef and ef.sigma):
        return names, fit.covariance
    moved = np.append(turn, 1) * ef.sigma
    return [*names, "ef"], np.pad(fit.covariance, (0, 1)) + np.outer(moved, moved)


def _of_levels(fit: LevelFit, levels: Levels, at: Basis, everywhere: Basis) -> Flags:
    flags, held = [], [name.upper() for row, name in enumerate(NAMES) if row not in fit.free]
    loose = looseness(fit, at, everywhere)
    if held:
        wanted = _wanted_biases(at, everywhere)
        flags.append(flag("parameters_of_kit", f"{' and '.join(held)}; measure {wanted}"))
    if loose > WIDEST_PREDICTION:
        flags.append(flag("prediction_loose", f"by up to {loose * 100:.0f} %"))
    if fit.bounded:
        flags.append(flag("noise_kept_positive"))
    if fit.spread is None:
        flags.append(flag("scatter_unknown"))
    elif not levels.device.any():
        flags.append(flag("one_device"))
    return tuple(flags)


def _wanted_biases(at: Basis, everywhere: Basis) -> str:
    wanted = [] if reaches_threshold(at, everywhere) else ["near and below the threshold"]
    if not reaches_the_top(at, everywhere):
        # The range is a guess from the oxide, and may pass what the device can bear.
        wanted.append("up to the rated gate voltage with 50 mV on the drain")
    return ", and ".join(wanted) or "more gate voltages between the ends, and more devices"
