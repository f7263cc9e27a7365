"""What headings, attributes and flags say of time, of the rate and of the samples' unit."""

import math
import re
from collections.abc import Mapping, Sequence

from .._readers import Unit, fold, numeral, parse_heading, parse_unit, plain_name

_SECONDS = {
    name: size
    for size, names in {
        1e-12: "ps",
        1e-9: "ns nsec nanosecond nanoseconds",
        1e-6: "us usec microsecond microseconds",
        1e-3: "ms msec millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min minute minutes",
        3600.0: "h hr hour hours",
    }.items()
    for name in names.split()
}
_TIME = re.compile(
    r"(?:(?:elapsed|relative|rel|sample)[\W_]*)?"
    r"(?:date[\W_]*time|time[\W_]*stamps?|times?|zeit|temps|elapsed|x-axis|t(?![^\W_]))"
    r"(?:[\W_]+in\b)?(?P<unit>.*)"
)
_UNIT_WORDS = ("units", "unit", "unitstring")
_RATE = re.compile(r"(?:(?:sample|sampling)?rate|sampl(?:e|ing)freq(?:uency)?|fs|sr)(k?hz|mhz)?")
_STEP = re.compile(
    r"(?:dt|deltat|timestep|(?:sample|sampling|time|t)(?:interval|period)|(?:wf|x|t)inc(?:rement)?)"
    r"([num]?s)?"
)


def seconds(unit: str) -> float | None:
    return _SECONDS.get(plain_name(unit))


def is_time(heading: str) -> bool:
    match = _TIME.fullmatch(fold(heading).strip())
    if not match:
        return plain_name(heading) in ("second", "seconds")
    # "T (K)" is a temperature, and "time trace" is a signal.
    rest = match["unit"].strip()
    unknown_unit = rest[:1] in "([" and len(heading) - len(rest) > 2 and not parse_unit(rest)
    return not plain_name(rest) or seconds(rest) is not None or unknown_unit


def time_unit(heading: str) -> str:
    match = _TIME.fullmatch(fold(heading).strip())
    return plain_name(match["unit"] if match else heading)


def signal_unit(heading: str) -> str:
    """The unit that a heading states, as written."""
    if spice := re.fullmatch(r"([vi])\([^()]+\)|\S+#branch", fold(heading)):
        inside = heading[2:-1] if spice[1] else ""
        # "I(mA)" is a heading with a unit; "i(va)" and "v(a)" are SPICE's names.
        base = "V" if spice[1] == "v" else "A"
        stated = parse_unit(inside)
        return inside if stated and stated.base == base else base
    if re.fullmatch(r"(?:(?:channel|chan|ch|input|trace)[ _]*)?a", fold(heading)):
        return ""
    parsed = parse_heading(heading)
    if parsed.unit or parsed.unit_text[:1] in ("(", "["):
        return parsed.unit_text
    return ""


def names_a_current(heading: str) -> bool:
    parsed = parse_heading(heading.rpartition("/")[2])
    return parsed.role in ("id", "is") or parsed.name == "i" or "current" in parsed.name


def sized_unit(text: str) -> Unit | None:
    """Volts or amperes, with or without a size: "mV", "305uV", "2.5 V"."""
    # Meters write "VDC" or "Amp DC".
    text = re.sub(r"(?<=\w) ?DC$", "", text.strip(), flags=re.IGNORECASE)
    number = numeral(text)
    unit = parse_unit(number.suffix if number else text)
    # Case is otherwise ignored, but a microphone's pascals are not picoamperes.
    if not unit or unit.base not in ("V", "A") or re.search(r"\bPa\b", text):
        return None
    size = _size(text)[0] if number else 1.0
    return Unit(unit.base, size * unit.scale) if 0 < size < math.inf else None


def stated_unit(levels: Sequence[Mapping[str, object]], name: str, of_time: bool) -> str:
    """The unit that the nearest of some groups of settings gives the array `name`."""
    axes = ("x", "t", "time", "horizontal") if of_time else ("", "y", "vertical")
    keys = [axis + word for axis in (plain_name(name), *axes) for word in _UNIT_WORDS]
    plain = [{plain_name(key): value for key, value in level.items()} for level in levels]
    return next((str(level[key]) for level in plain for key in keys if key in level), "")


def rate_settings(settings: Mapping[str, object]) -> str:
    """Those that speak of the rate, as a message names them."""
    return " with ".join(
        f"{name.strip()} of {str(value)[:20]}"
        for name, value in settings.items()
        if _RATE.fullmatch(plain_name(name)) or _STEP.fullmatch(plain_name(name))
    )


def stated_rate(settings: Mapping[str, object], step_unit: str = "s") -> float | None:
    """The rate that some attributes or header lines agree on. A bare step is in `step_unit`."""
    texts = {plain_name(name): (name, str(value)) for name, value in settings.items()}
    rates = []
    for key, (name, text) in texts.items():
        match = _RATE.fullmatch(key) or _STEP.fullmatch(key)
        size, unit = _size(text)
        if not match or not 0 < size < math.inf:
            continue
        apart = texts.get(f"{key}unit") or texts.get(f"{key}units") or ("", "")
        unit = unit or apart[1] or (name.rstrip(")] ")[-len(match[1]) :] if match[1] else "")
        if match.re is _STEP:
            rates.append(1 / size / (seconds(unit or step_unit) or math.nan))
        else:
            hertz = parse_unit(re.sub(r"Sa?/s|sps|SPS", "Hz", unit or "Hz"))
            rates.append(size * hertz.scale if hertz and hertz.base == "Hz" else math.nan)
    agreed = rates and all(math.isclose(rate, rates[0], rel_tol=1e-4) for rate in rates)
    return float(f"{rates[0]:.12g}") if agreed else None


def _size(text: str) -> tuple[float, str]:
    """A number and its unit; NaN if there is none, or if it is as doubtful as 48,000."""
    number = numeral(text.strip())
    try:
        return (number.value("" if "," in text else "."), number.suffix) if number else (0.0, "")
    except ValueError:
        return math.nan, ""
