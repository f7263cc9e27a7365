"""What a heading means: its role and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ._units import DENSITIES, Unit, fold, parse_unit


def _voltage_names(letter: str, *terminals: str) -> str:
    spellings = (f"v{t} {t}v {t}voltage {t}bias {t}sourcevoltage voltage{t}" for t in terminals)
    return f"v{letter} u{letter} v{letter}s u{letter}s vs{letter} {' '.join(spellings)}"


GATE_REFERRED = "svg svgs sg svgate svin inoise inoisespectrum"
_NAMES = {
    "vg": _voltage_names("g", "gate") + " vbg vtg vbgs vtgs",
    "vd": _voltage_names("d", "drain"),
    "vb": _voltage_names("b", "body", "bulk", "sub", "subs", "subst", "substrate", "well"),
    "vs": "vs vsource sourcev vsrc srcv sourcevoltage",
    "id": "id ids isd idrain draini draincurrent drainsourcecurrent currentdrain absid absids",
    "is": "is isource sourcei isrc srci sourcecurrent",
    "frequency": "f freq frq frequency frequencies frequenz frequence",
    "density": f"{GATE_REFERRED} sid sids si sv svd svout s psd asd density noise noisedensity"
    " spectrum spectraldensity powerspectraldensity onoise onoisespectrum",
    "gain": "gain mag magnitude av transimpedance",
    "label": "device deviceid devicename dut die chip site wafer lot",
    "index": "index idx no nr point row unnamed0",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
# "(2)", "(f)", "(Vd = 1 V)" and "@ Vd=1V" tell columns apart; they are not units.
_QUALIFIER = re.compile(
    r"\s*[(\[](?:\d\d?|1,1|f|-|[^()\[\]]*=[^()\[\]]*)[)\]]"
    r"|[\s@,]+(?:at )?[VvIi][A-Za-z_]{1,4} ?= ?[-+]?[\d.]+(?:[Ee][-+]?\d+)? ?(?:[munµμ]?[VA]\b)?"
)
_ERRORS = ("err", "error", "std", "sigma", "uncertainty")


@dataclass(frozen=True)
class Heading:
    text: str
    # Lower-case letters and digits only.
    name: str
    unit_text: str = ""

    @property
    def unit(self) -> Unit | None:
        return parse_unit(self.unit_text)

    @property
    def role(self) -> str | None:
        base = self.unit.base if self.unit else ""
        if base in DENSITIES:
            return None if self.name.endswith(_ERRORS) else "density"
        if base == "Hz" and not self.name:
            return "frequency"
        # "Drain (V)" and "Drain (A)" differ by their units alone.
        return _ROLES.get(self.name) or _ROLES.get(self.name + {"V": "v", "A": "i"}.get(base, ""))


# In place of a column that belongs to another curve.
HIDDEN = Heading("", "hidden")


def plain_name(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


@lru_cache(maxsize=1024)
def parse_heading(text: str, unit_below: str = "") -> Heading:
    """Splits "Id (mA)", "Id/mA", "id_ma", "Id in mA" and the like into name and unit."""
    plain = unicodedata.normalize("NFKC", text[:200])
    name, unit = _split(_QUALIFIER.sub("", plain).strip())
    name = re.sub(r"(?<=[a-z])[\s_.]+(?:set|meas|measured)$", "", name, flags=re.IGNORECASE)
    return Heading(text, plain_name(name), unit or _QUALIFIER.sub("", unit_below).strip("- "))


def _split(text: str) -> tuple[str, str]:
    if plain_name(text) in _ROLES:
        return text, ""
    if parse_unit(text):
        return "", text
    if text.lower().endswith("db") and _ROLES.get(plain_name(text[:-2])) == "gain":
        return text[:-2], "dB"
    depth = 0
    for index, letter in enumerate(text):
        if depth == 0 and (letter in "([{,/_:" or letter.isspace()):
            unit = re.sub(r"^[\s,/_:]*(?:in\s)?", "", text[index:], flags=re.IGNORECASE)
            inside_unit = letter == "/" and re.search(r"(?:^|[\s_]).?[AV]\^?[2²]?$", text[:index])
            if parse_unit(unit) and not inside_unit:
                return text[:index], unit
        depth += (letter in "([{") - (letter in ")]}")
    unknown = re.fullmatch(r"(.+?)\s*([(\[].*[)\]]|,.+|\s\S+/\S*Hz)", text)
    return (unknown[1], unknown[2].lstrip(", ")) if unknown else (text, "")
