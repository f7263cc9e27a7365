"""A kit's statements as text again, with one transistor's flicker noise changed."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass

from .._records._values import InputError
from ._bins import Bin
from ._kit import Kit
from ._statements import Statement
from ._transistor import Transistor

SCALE_LINE = ".option scale=1u"
_AMPLITUDES = ("noia", "noib", "noic")
_LINE_WIDTH = 100


@dataclass(frozen=True)
class Noise:
    """The unified model's parameters, in BSIM's units. None keeps each bin's own value."""

    noia: float | None = None
    noib: float | None = None
    noic: float | None = None
    ef: float | None = None


@dataclass(frozen=True)
class Corner:
    """The factor on the mean noise power that `percentile` % of devices of a size stay below."""

    percentile: float
    width_um: float
    length_um: float
    factor: float


def scratch_text(kit: Kit, transistor: Transistor, noise: Noise | None = None) -> str:
    """The kit in one piece and without comments, for a netlist of our own."""
    code = (statement for statement in kit.statements if statement.parts)
    scale = [SCALE_LINE] if transistor.needs_scale else []
    changed = changed_cards(transistor, noise) if noise else {}
    return "\n".join(["* The model library.", *scale, *as_lines(code, changed), ""])


def changed_cards(
    transistor: Transistor, noise: Noise, factor: str = ""
) -> dict[Statement, list[str]]:
    """New lines for each bin. `factor` names a parameter that multiplies NOIA, NOIB and NOIC."""
    given = {name: number(value) for name, value in asdict(noise).items() if value is not None}
    return {one.card.statement: _card_lines(one, given, factor) for one in transistor.bins}


def as_lines(statements: Iterable[Statement], changed: dict[Statement, list[str]]) -> Iterator[str]:
    for statement in statements:
        if statement in changed:
            yield from changed[statement]
        elif statement.parts:
            yield "\n+ ".join(statement.parts)
        else:
            # Every style of comment becomes the one that no version of ngspice acts on.
            text = statement.comment
            yield text if re.match(r"$|\*(?!#)", text) else f"* {text}"


def factor_name(transistor: Transistor) -> str:
    return "noise_" + re.sub(r"\W", "_", transistor.name)


def corner_name(transistor: Transistor, corner: Corner) -> str:
    label = f"p{corner.percentile:g}_w{corner.width_um:g}_l{corner.length_um:g}"
    return f"{factor_name(transistor)}_" + re.sub(r"\W", "p", label)


def corner_line(transistor: Transistor, corner: Corner) -> str:
    """The line that selects a corner, in a netlist that has loaded the written library."""
    return f".param {factor_name(transistor)}={{{corner_name(transistor, corner)}}}"


def number(value: float) -> str:
    if not math.isfinite(value):
        raise InputError(f"a noise parameter of {value} cannot be written; give a finite number")
    return f"{value:.12g}"


def _card_lines(one: Bin, given: dict[str, str], factor: str) -> list[str]:
    values = one.card.values()
    noise = one.switch | given
    for name in _AMPLITUDES if factor else ():
        value = noise.get(name) or values.get(name) or number(getattr(one, name))
        # A library that was written here before has the factor already.
        if factor not in re.findall(r"\w+", value):
            bare = re.sub(r"[{}'\"]", "", value)
            noise[name] = f"{{{factor}*({bare})}}"
    lines = [f".model {one.name} {one.card.kind}", "+"]
    for name, value in values.items():
        if name not in noise:
            if len(lines[-1]) + len(name) + len(value) + 2 > _LINE_WIDTH:
                lines.append("+")
            lines[-1] += f" {name}={value}"
    lines.append(" ".join(["+", *(f"{name}={value}" for name, value in noise.items())]))
    return [line for line in lines if line != "+"]
