"""Units as people write them in headings, cells and flags."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from .._records._values import Array

DENSITIES = ("A^2/Hz", "V^2/Hz")
GAINS = ("V/V", "V/A")

# Case is ignored, since headings are often upper-cased whole and no transistor sees megaamperes.
PREFIXES = {"": 1.0, "a": 1e-18, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3}
_LARGE = {"": 1.0, "k": 1e3, "m": 1e6, "meg": 1e6, "g": 1e9}

_SPELLINGS = (
    (r"[\s_(){}\[\]*·^$\\\"]|rms", ""),
    (r"peak", "pk"),
    (r"per", "/"),
    (r"am/es?|amps?", "a"),  # "ampere" has just lost its "per"
    (r"volts?", "v"),
    (r"hertz", "hz"),
    (r"ohms?|ω", "v/a"),
    (r"/(?:(?:sqrt|sqr|root|rt|√)hz|hz(?:1/2|0?\.5))$|hz-(?:1/2|0?\.5)$", "/rthz"),
    (r"hz-1$", "/hz"),
)
_SIGNAL = r"(?P<prefix>[afpnum]?)(?P<letter>[av])"


@dataclass(frozen=True)
class Unit:
    """How to reach the SI unit `base`. A density's `scale` is that of its amplitude."""

    base: str
    scale: float = 1.0
    form: Literal["linear", "amplitude", "decibel"] = "linear"

    def to_si(self, values: Array) -> Array:
        power = 2 if self.base in DENSITIES else 1
        with np.errstate(over="ignore"):
            if self.form == "decibel":
                values = 10 ** (values * power / 20)
            elif self.form == "amplitude":
                values = values * np.abs(values)
            return values * self.scale**power


def fold(text: str) -> str:
    """Lower case, with micro signs, superscripts and dashes in ASCII."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    return plain.replace("μ", "u").replace("−", "-").replace("⁄", "/")


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """None for what is no unit, or leaves its meaning open (V/Hz, dBm/Hz, MHZ)."""
    # Only its case tells the pascal from the picoampere.
    if re.search(r"(?<![A-Za-z])Pa(?![A-Za-z])", text):
        return None
    spelt = fold(text)
    for pattern, replacement in _SPELLINGS:
        spelt = re.sub(pattern, replacement, spelt)
    if match := re.fullmatch(r"(|k|m|meg|g)hz", spelt):
        if match[1] != "m" or "MHz" in text:
            return Unit("Hz", _LARGE[match[1]])
        return Unit("Hz", 1e-3) if "mHz" in text else None
    if match := re.fullmatch(_SIGNAL, spelt):
        return Unit(match["letter"].upper(), PREFIXES[match["prefix"]])
    return _density(spelt) or _gain(spelt, text)


def _density(spelt: str) -> Unit | None:
    decibel, per = r"(?P<db>db(?:re?f?\.?1?)?)?", "(?P<per>2/?hz|/?rthz|/hz)"
    match = re.fullmatch(f"{decibel}{_SIGNAL}(?P<peak>pk)?{per}", spelt)
    if not match:
        return None
    base, scale = f"{match['letter'].upper()}^2/Hz", PREFIXES[match["prefix"]]
    if match["peak"]:
        # FFT analysers show the peak of the sine that has the same power.
        scale /= 2**0.5
    if match["db"]:
        # 20 log of an amplitude is 10 log of its square, so all spellings agree.
        return Unit(base, scale, "decibel")
    if match["per"] == "/hz":
        return None
    return Unit(base, scale, "linear" if match["per"].startswith("2") else "amplitude")


def _gain(spelt: str, text: str) -> Unit | None:
    if spelt == "db":
        return Unit("V/V", form="decibel")
    match = re.fullmatch(rf"(?P<db>db)?(?P<above>[kmg]?)v/{_SIGNAL}", spelt)
    if not match:
        return None
    above = _LARGE[match["above"]]
    if match["above"] == "m" and "mV" in text:
        above = 1e-3
    elif match["above"] == "m" and not re.search("M[ΩΩ]|M ?[Oo]hm", text):
        return None
    base, scale = f"V/{match['letter'].upper()}", above / PREFIXES[match["prefix"]]
    return Unit(base, scale, "decibel" if match["db"] else "linear")
