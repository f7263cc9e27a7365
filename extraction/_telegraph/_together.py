"""The sum of several traps' Lorentzians, compared with the spectrum in half octaves."""

from collections.abc import Sequence

import numpy as np
import scipy

from fetnoise.data import Array, Estimate, Lorentzian, Spectrum

# The removal of each block's mean bends the lowest bins.
_FIRST_BIN = 2
# Under a Hann window, so many neighbouring bins are worth one.
_SHARED_BINS = 1.94
# What is allowed for the scatter of a band, and for the errors of the prediction, in error bars.
_SCATTER, _PREDICTION = 4.0, 3.0
# White noise, 1/f noise and drift may lie under the traps.
_BACKGROUND_EXPONENTS = np.array([0, 1, 2])


class Bands:
    """The measured density up to `high_hz`, and the Lorentzians that the `traps` predict there."""

    def __init__(self, spectrum: Spectrum, high_hz: float, traps: Sequence[Lorentzian]) -> None:
        assert spectrum.averages is not None
        used = slice(_FIRST_BIN, int(np.searchsorted(spectrum.frequency, high_hz)))
        self._frequency, self._traps = spectrum.frequency[used], traps
        half_octaves = np.floor(2 * np.log2(self._frequency / spectrum.frequency[1]))
        _, self._starts, self._counts = np.unique(
            half_octaves, return_index=True, return_counts=True
        )
        self.centres_hz = self._mean(self._frequency)
        self._measured = self._mean(spectrum.density[used])
        worth = np.maximum(1, self._counts / _SHARED_BINS)
        self._scatter = (worth * self._mean(spectrum.averages[used])) ** -0.5
        shapes = self._mean(self._frequency ** -_BACKGROUND_EXPONENTS[:, None].astype(float))
        self._background = shapes / (shapes / self._measured).max(axis=1, keepdims=True)

    def worst(self, tolerance: float) -> tuple[float, float] | None:
        """The frequency and measured/predicted of the band that disagrees most, if any does."""
        predicted, error = self._sum(self._traps)
        model = self._with_background(predicted, error)
        allowed = np.hypot(_SCATTER * self._scatter, _PREDICTION * error / model)
        excess = abs(np.log(self._measured / model)) / np.maximum(allowed, tolerance)
        band = excess.argmax()
        ratio = self._measured[band] / model[band]
        return (float(self.centres_hz[band]), float(ratio)) if excess[band] > 1 else None

    def first_fitted(self) -> Lorentzian | None:
        """The first trap's Lorentzian, fitted freely beside the others; None if unresolved."""
        first, (others, error) = self._traps[0], self._sum(self._traps[1:])
        sigma = np.hypot(self._scatter, error / self._measured)
        start = np.array([first.plateau.value, first.corner_hz.value])

        def misfit(values: Array) -> Array:
            model = others + self._lorentzian(*start * values[:2]) + values[2:] @ self._background
            return np.log(model / self._measured) / sigma

        guess = np.array([1, 1, *np.full(len(self._background), 0.01)])
        fit = scipy.optimize.least_squares(misfit, guess, bounds=(1e-9, np.inf))
        errors = np.linalg.norm(np.linalg.pinv(fit.jac), axis=1)[:2]
        if not (fit.x[:2] > 2 * errors).all():
            return None
        (plateau, corner), sigmas = (start * fit.x[:2]).tolist(), (start * errors).tolist()
        return Lorentzian(
            Estimate(plateau, sigmas[0], first.unit), Estimate(corner, sigmas[1], "Hz"), first.unit
        )

    def _with_background(self, predicted: Array, error: Array) -> Array:
        model = self._measured
        for _ in range(3):
            sigma = np.hypot(self._scatter * model, error)
            rest = (self._measured - predicted) / sigma
            sizes = scipy.optimize.nnls((self._background / sigma).T, rest)[0]
            model = predicted + sizes @ self._background
        return model

    def _sum(self, traps: Sequence[Lorentzian]) -> tuple[Array, Array]:
        total, variance = np.zeros((2, len(self._starts)))
        for trap in traps:
            density = self._lorentzian(trap.plateau.value, trap.corner_hz.value)
            # Above the corner the density follows the count of transitions, as the corner does.
            flat = density / trap.plateau.value
            relative = (
                flat * trap.plateau.relative_sigma + (1 - flat) * trap.corner_hz.relative_sigma
            )
            total += density
            variance += (density * relative) ** 2
        return total, np.sqrt(variance)

    def _lorentzian(self, plateau: float, corner_hz: float) -> Array:
        return self._mean(plateau / (1 + (self._frequency / corner_hz) ** 2))

    def _mean(self, by_bin: Array) -> Array:
        return np.add.reduceat(by_bin, self._starts, axis=-1) / self._counts
