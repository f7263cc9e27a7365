"""Spectra and sweeps as their fits saw them."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Settings, Spectrum, SpectrumFit, SpectrumView, Sweep, SweepFit, SweepView
from .._correction._correct import Corrected
from .._sweep._cleaning import clean_sweep
from ._fit import fit_in_full, fitted_band
from ._fitted import Solution
from ._model import FIRST_BUMP, FLICKER, WHITE, Bins


def spectrum_view(
    corrected: Corrected, settings: Settings, title: str, flat: bool = False, thorough: bool = False
) -> SpectrumView:
    """Fits again, so the arguments must be those that `fit_corrected` was given."""
    fit, found = fit_in_full(corrected, settings, flat, thorough)
    shown = (corrected.frequency > 0) & np.isfinite(corrected.density)
    frequency, floor = corrected.frequency[shown], corrected.smooth_floor[shown]
    usable, chosen = corrected.usable[shown], fitted_band(corrected, settings)[shown]
    excluded = {"edge or alias": ~usable, "outside the band": usable & ~chosen}
    view = SpectrumView(
        title=title,
        quantity=corrected.quantity,
        unit=corrected.unit,
        frequency=frequency,
        density=corrected.density[shown],
        floor=floor if floor.any() else None,
    )
    if found:
        bins, solution = found
        used = np.zeros_like(shown)
        used[bins.index] = True
        spurs = chosen & np.isin(frequency, () if fit.spurs_hz is None else fit.spurs_hz)
        excluded["spur"] = spurs
        excluded["edge or alias"] |= chosen & ~used[shown] & ~spurs
        if fit.white or fit.flicker or fit.lorentzians:
            model = bins.model(solution.parameters)
            residuals, sigma = np.full((2, len(frequency)), np.nan)
            sigma[used[shown]] = np.sqrt(bins.variance(model) * solution.scatter.scale)
            residuals[used[shown]] = (bins.density - model) / sigma[used[shown]]
            # The curves are the device's own noise, without the window's smear.
            unsmeared = replace(corrected, measured=replace(corrected.measured, smear=None))
            view = _with_curves(view, Bins.select(unsmeared, shown), fit, solution)
            inflation = solution.scatter.inflation / solution.scatter.scale
            view = replace(view, residuals=residuals, density_sigma=sigma, inflation=inflation)
    return replace(view, excluded={why: mask for why, mask in excluded.items() if mask.any()})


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


def _with_curves(
    view: SpectrumView, bins: Bins, fit: SpectrumFit, solution: Solution
) -> SpectrumView:
    values = solution.parameters
    model, gradient = bins.evaluate(values)
    variance = np.einsum("ik,ij,jk->k", gradient, solution.errors.covariance, gradient)
    levels = (("white", WHITE, fit.white), ("flicker", FLICKER, fit.flicker))
    components = {name: values[place] * gradient[place] for name, place, seen in levels if seen}
    if fit.lorentzians:
        components["Lorentzian"] = values[FIRST_BUMP::2] @ gradient[FIRST_BUMP::2]
    return replace(view, model=model, model_sigma=np.sqrt(abs(variance)), components=components)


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
