"""A campaign's flags by kind, each with where it was raised."""

from collections.abc import Iterator
from dataclasses import dataclass

from fetnoise.data import Analysis, Flags, flag_code, linear_trends, number_text
from ._labels import device_label, die_label, group_label, point_label, pooled_label

_TRENDS = "the trends, "
_SPELLINGS = {"nf": "Nf", "hooge": "Hooge"}


@dataclass(frozen=True)
class RaisedFlag:
    code: str
    # Each wording, which may hold a point's own numbers, and where it was raised.
    places: dict[str, list[str]]

    @property
    def title(self) -> str:
        words = (_SPELLINGS.get(word, word) for word in self.code.split("_"))
        title = " ".join(words)
        return title[:1].upper() + title[1:]

    @property
    def of_trends(self) -> bool:
        """Such a flag leaves the answers as they are."""
        return all(place.startswith(_TRENDS) for each in self.places.values() for place in each)

    @property
    def count(self) -> int:
        return sum(map(len, self.places.values()))


def flag_names(flags: Flags) -> str:
    return ", ".join(dict.fromkeys(flag_code(flag).replace("_", " ") for flag in flags))


def sentence(flag: str) -> str:
    """A flag without its code. Its first word may be a symbol, so its case is kept."""
    return flag.partition(":")[2].strip() or flag


def raised_flags(analysis: Analysis) -> list[RaisedFlag]:
    """Those that bear on the whole campaign come first."""
    kinds: dict[str, RaisedFlag] = {}
    for place, flags in _raised(analysis):
        for flag in flags:
            kind = kinds.setdefault(flag_code(flag), RaisedFlag(flag_code(flag), {}))
            kind.places.setdefault(sentence(flag), []).append(place)
    return list(kinds.values())


def _raised(analysis: Analysis) -> Iterator[tuple[str, Flags]]:
    yield "the whole campaign", analysis.flags
    for check in analysis.checks:
        yield f"the self-test with {number_text(check.resistor_ohm)} Ω", check.flags
    yield from ((group_label(each), each.flags) for each in analysis.process)
    yield from ((die_label(each), each.flags) for each in analysis.dies)
    yield from ((device_label(analysis, each), each.flags) for each in analysis.devices)
    yield from ((point_label(analysis, each), each.flags) for each in analysis.points)
    yield from (
        (f"trap {t.number} of {device_label(analysis, analysis.devices[t.device_row])}", t.flags)
        for t in analysis.traps
    )
    yield from (
        (f"the lot of {each.width_um:g}/{each.length_um:g} µm, {pooled_label(each)}", each.flags)
        for each in analysis.lots
    )
    leading = linear_trends(analysis)
    for trend in (*analysis.trends, *(each for each in analysis.conditions if not each.main)):
        # Where the trap density leads the answers, its flags must not be folded away.
        yield ("the fits, " if trend in leading else _TRENDS) + pooled_label(trend), trend.flags
