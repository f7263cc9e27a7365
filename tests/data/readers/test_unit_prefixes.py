"""Every prefix that a density may carry, against scipy's table of them."""

import pytest
from compare import approx
from scipy import constants

from fetnoise.data import read_spectrum

SMALL = {"a": "atto", "f": "femto", "p": "pico", "n": "nano", "u": "micro", "m": "milli"}
LARGE = {"k": "kilo", "M": "mega", "G": "giga"}


@pytest.mark.parametrize(("prefix", "name"), SMALL.items())
def test_the_prefix_of_an_amplitude_is_squared_with_it(write, prefix, name):
    spectrum = read_spectrum(write(f"f (Hz),Noise ({prefix}A/rtHz)\n1,3\n2,3\n"))
    assert list(spectrum.density) == approx([(3 * getattr(constants, name)) ** 2] * 2)


@pytest.mark.parametrize(("prefix", "name"), [("m", "milli"), *LARGE.items()])
def test_the_prefix_of_a_frequency(write, prefix, name):
    spectrum = read_spectrum(write(f"f ({prefix}Hz),Sid (A^2/Hz)\n1,3e-24\n2,3e-24\n"))
    scale = getattr(constants, name)
    assert list(spectrum.frequency) == approx([scale, 2 * scale])
