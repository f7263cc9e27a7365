"""What a window, and the overlap of its blocks, do to the statistics of a spectrum."""

import numpy as np
import scipy

from fetnoise.data import Array, InputError

_NEGLIGIBLE = 1e-3
_MOST_NEIGHBOURS = 8


def window_taps(name: str, block: int) -> Array:
    try:
        return scipy.signal.get_window(name, block)
    except (ValueError, TypeError):
        raise InputError(
            f"unknown window {name!r}: use one of scipy's, such as hann, blackmanharris or flattop"
        ) from None


def smear(taps: Array) -> Array:
    """The share of a bin's power that comes from 0, 1, 2, ... bins away, on either side."""
    power = np.abs(scipy.fft.fft(taps)) ** 2
    shares = (power / power.sum())[: min(_MOST_NEIGHBOURS, len(taps) // 2)]
    return shares[: np.flatnonzero(shares > _NEGLIGIBLE**2)[-1] + 1]


def averaging_statistics(taps: Array, step: int, blocks: int) -> tuple[float, Array]:
    """The effective number of averages, and a bin's correlation with its neighbours.

    After Welch, "The use of fast Fourier transform for the estimation of power spectra": two
    periodograms covary as the squared transform of the product of their windows.
    """
    block = len(taps)
    covariance = np.zeros(min(_MOST_NEIGHBOURS, block // 2))
    for apart in range(min(blocks, -(-block // step))):
        shift = apart * step
        product = taps[shift:] * taps[: block - shift]
        pairs = blocks if apart == 0 else 2 * (blocks - apart)
        covariance += pairs * np.abs(scipy.fft.rfft(product, block)[: len(covariance)]) ** 2
    covariance /= (blocks * np.sum(taps**2)) ** 2
    correlation = covariance / covariance[0]
    return 1 / covariance[0], correlation[1 : np.flatnonzero(correlation > _NEGLIGIBLE)[-1] + 1]
