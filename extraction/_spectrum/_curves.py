"""Spectra and sweeps beside their results. Curves come from those numbers, never from a fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from fetnoise.data import (
    Array,
    CheckResult,
    Settings,
    Spectrum,
    SpectrumFit,
    SpectrumView,
    Sweep,
    SweepFit,
    SweepView,
)
from .._correction._correct import Corrected
from .._sweep._cleaning import clean_sweep
from ._bins import Bins
from ._fit import fitted_band
from ._model import BUILT_IN, Grid, NoiseModel
from ._scatter import judge_scatter
from ._spurs import find_spurs
from ._uneven import with_local_scatter
from ._user_model import chosen_model


def spectrum_view(
    corrected: Corrected, fit: SpectrumFit, settings: Settings, title: str, added: Any = None
) -> SpectrumView:
    shown = (corrected.frequency > 0) & np.isfinite(corrected.density)
    every, floor = corrected.frequency, corrected.smooth_floor[shown]
    chosen = fitted_band(corrected, settings)
    spurs = chosen & np.isin(every, () if fit.spurs_hz is None else fit.spurs_hz)
    inside = (every >= (fit.band_low_hz or 0)) & (every <= (fit.band_high_hz or np.inf))
    used = chosen & inside & ~spurs
    hum = corrected.usable & ~chosen & fitted_band(corrected, replace(settings, mains_hz=None))
    excluded = {
        "edge or alias": ~corrected.usable | (chosen & ~used & ~spurs),
        "outside the band": corrected.usable & ~chosen & ~hum,
        "mains": hum,
        "spur": spurs,
    }
    view = SpectrumView(
        title=title,
        quantity=corrected.quantity,
        unit=corrected.unit,
        frequency=every[shown],
        density=corrected.density[shown],
        floor=floor if floor.any() else None,
        excluded={why: mask[shown] for why, mask in excluded.items() if mask[shown].any()},
    )
    if not (model := _recorded_model(fit, added)) or not used.any():
        return view
    bins = Bins.select(corrected, used, fit.reference_hz)
    expected = bins.expected(model)
    bins = with_local_scatter(bins, expected)
    scatter = judge_scatter(bins, expected, len(model.values))
    residuals, sigma = np.full((2, len(view.frequency)), np.nan)
    sigma[used[shown]] = np.sqrt(bins.variance(expected) * scatter.scale)
    residuals[used[shown]] = (bins.density - expected) / sigma[used[shown]]
    inflation = scatter.inflation / scatter.scale
    view = replace(view, residuals=residuals, density_sigma=sigma, inflation=inflation)
    return _with_curves(view, fit, model)


def check_view(
    corrected: Corrected, check: CheckResult, settings: Settings, title: str
) -> SpectrumView:
    """A self-test keeps only its level, so its spurs are the bins that stand out from that."""
    fit = SpectrumFit(white=check.measured)
    if (model := _recorded_model(fit)) and (chosen := fitted_band(corrected, settings)).any():
        bins = Bins.select(corrected, chosen, fit.reference_hz)
        fit = replace(fit, spurs_hz=bins.frequency[find_spurs(bins, bins.expected(model))])
    return spectrum_view(corrected, fit, settings, title)


def _recorded_model(fit: SpectrumFit, added: Any = None) -> NoiseModel | None:
    """An older record lacks `other_parameters`: an absent level is zero, and an exponent 1."""
    values = {each.name: each.value for each in fit.other_parameters}
    values |= {name: found.value for name in BUILT_IN.values if (found := getattr(fit, name))}
    seen = fit.white or fit.flicker or fit.lorentzians or fit.extra
    if not seen or (fit.exponent and "flicker" not in values):
        return None
    model = chosen_model(Settings(), added)
    model = replace(model, values={**model.values, **values})
    for each in fit.lorentzians:
        model = model.plus_bump(each.plateau.value, each.corner_hz.value)
    return model


def excess_density(fit: SpectrumFit, frequency: Array) -> Array:
    """The fitted power law and Lorentzians, without the white level."""
    if not (model := _recorded_model(fit)):
        return np.zeros(len(frequency))
    return model.at({"white": 0.0}).evaluate(Grid.at(frequency, fit.reference_hz))[0]


def _with_curves(view: SpectrumView, fit: SpectrumFit, model: NoiseModel) -> SpectrumView:
    # The curves are the device's own noise, without the window's smear.
    grid = Grid.at(view.frequency, fit.reference_hz)
    (total, gradient), sigma = model.evaluate(grid), None
    if fit.covariance is not None and fit.covariance.size == len(gradient) ** 2:
        covariance = fit.covariance.reshape(len(gradient), -1)
        sigma = np.sqrt(abs(np.einsum("ik,ij,jk->k", gradient, covariance, gradient)))
    parts: dict[str, Any] = {}
    for each in model.components:
        if each not in BUILT_IN.components or getattr(fit, each.label):
            parts[each.label] = parts.get(each.label, 0) + each.evaluate(model.values, grid)[0]
    return replace(view, model=total, model_sigma=sigma, components=parts)


def unfitted_view(spectrum: Spectrum, title: str) -> SpectrumView:
    # The bins at 0 Hz and at half the rate read half the level.
    shown = (spectrum.frequency > 0) & (spectrum.frequency < (spectrum.rate or np.inf) / 2)
    return SpectrumView(
        title=title,
        quantity=spectrum.quantity,
        unit=spectrum.unit,
        frequency=spectrum.frequency[shown],
        density=spectrum.density[shown],
    )


def sweep_view(sweep: Sweep, fit: SweepFit, title: str) -> SweepView:
    curve = clean_sweep(replace(sweep, polarity=fit.polarity, temperature_k=fit.temperature_k))
    cleaned = bool(curve.current.size)
    gate = -curve.gate_voltage if curve.polarity == "p" else curve.gate_voltage
    return SweepView(
        title=title,
        fit=fit,
        gate_voltage=gate if cleaned else sweep.gate_voltage,
        current=curve.current if cleaned else abs(sweep.drain_current),
        cleaned=cleaned,
    )
