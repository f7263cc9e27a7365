"""Finding the models and subcircuits that are transistors."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from .._records._values import InputError, Polarity
from ._bins import read_bin
from ._expressions import ExpressionError, Parameters
from ._scopes import Card, Scope
from ._statements import assignments
from ._transistor import Transistor

_SIZE_NAMES = (("w", "l"), ("wr", "lr"), ("width", "length"), ("wg", "lg"), ("wf", "lf"))
_MOSFET_KINDS = re.compile(r"[np]mos|psp.*|bsim.*|ekv.*|hisim.*|vdmos")
_DEEPEST = 8


@dataclass(frozen=True)
class _Mosfet:
    """A MOSFET somewhere inside a subcircuit, with its nodes named as that subcircuit sees them."""

    path: str
    nodes: list[str]
    cards: list[Card]
    length: str
    parameters: Parameters
    within: tuple[str, ...]


@dataclass(frozen=True)
class Device:
    """A model, or a subcircuit with a width and a length; its cards are not yet judged."""

    name: str
    cards: list[Card]
    subcircuit: Scope | None = None
    channel: tuple[_Mosfet, ...] = ()

    @property
    def polarity(self) -> Polarity | None:
        kinds: dict[str, Polarity] = {"nmos": "n", "pmos": "p"}
        return kinds.get(self.cards[0].kind)

    def wraps(self, other: "Device") -> bool:
        if other.subcircuit:
            return any(other.name in mosfet.within for mosfet in self.channel)
        return any(mosfet.cards[0] in other.cards for mosfet in self.channel)


def find_devices(top: Scope) -> dict[str, Device]:
    """A subcircuit hides a model of the same name, as it is what the kit's users place."""
    devices = {
        name: Device(name, cards)
        for name, cards in top.models.items()
        if _MOSFET_KINDS.fullmatch(cards[0].kind)
    }
    for name, scope in top.subcircuits.items():
        channel = _channel(scope, {}) if len(scope.pins) >= 3 and _size_names(scope) else ()
        # With both polarities it is a circuit, such as an inverter.
        if len({mosfet.cards[0].kind for mosfet in channel}) == 1:
            devices[name] = Device(name, channel[0].cards, scope, channel)
    return devices


def as_transistor(device: Device, top: Scope, shared_with: tuple[str, ...]) -> Transistor:
    if any(mosfet.cards != device.cards for mosfet in device.channel):
        models = ", ".join(dict.fromkeys(mosfet.cards[0].name for mosfet in device.channel))
        raise InputError(
            f"the gate of {device.name} drives MOSFETs of several models ({models}), so its noise "
            "belongs to no single one; choose a plain transistor with --transistor"
        )
    parameters = device.channel[0].parameters if device.channel else top.parameters()
    bins = tuple(read_bin(card, parameters) for card in device.cards)
    if not device.polarity or len({(one.model, one.card.kind) for one in bins}) > 1:
        raise InputError(f"the bins of {device.name} differ in level or polarity; make them alike")
    scale = option_scale(top)
    version = device.cards[0].values().get("version", "").strip("'\"{}")
    made = partial(Transistor, device.name, device.polarity, version, bins, shared_with=shared_with)
    if not (scope := device.subcircuit):
        return made(_nearest_unit(scale))
    size_names = _size_names(scope) or _SIZE_NAMES[0]
    unit_m = _nearest_unit(scale * _length_factor(scope, size_names[1]))
    # Some kits count in micrometres, and leave it to the netlist to say so.
    needs_scale = unit_m == 1 and "scale" not in top.options and _length(device.channel[0]) > 1e-2
    return made(
        1e-6 if needs_scale else unit_m,
        _pins(scope, device.channel[0]),
        size_names,
        tuple(dict.fromkeys(mosfet.path for mosfet in device.channel)),
        needs_scale,
    )


def option_scale(top: Scope) -> float:
    with suppress(ExpressionError):
        if (scale := top.parameters().evaluate(top.options.get("scale", "1"))) > 0:
            return scale
    raise InputError("the library's .option scale must be a positive number, such as 1u")


def _size_names(scope: Scope) -> tuple[str, str] | None:
    return next((names for names in _SIZE_NAMES if set(names) <= set(scope.values)), None)


def _channel(scope: Scope, given: Mapping[str, float]) -> tuple[_Mosfet, ...]:
    """The MOSFETs that carry the drain current: not dummies, capacitors or clamps."""
    parameters = Parameters({**scope.values, **given}, scope.functions, scope.parameters().outer)
    mosfets = [
        mosfet
        for mosfet in _mosfets(scope, parameters, ())
        if mosfet.nodes[1] != mosfet.nodes[2] != mosfet.nodes[0]
    ]
    # A gate resistor leaves no MOSFET on the gate pin itself.
    return tuple([mosfet for mosfet in mosfets if mosfet.nodes[1] == scope.pins[1]] or mosfets)


def _mosfets(scope: Scope, parameters: Parameters, within: tuple[str, ...]) -> Iterator[_Mosfet]:
    for element in scope.elements:
        if element.keyword[0] not in "mnx":
            continue
        words, values = assignments(element.code.lower())
        if element.keyword[0] != "x":
            cards = next(filter(None, map(scope.model, words[5:])), None)
            if cards and _MOSFET_KINDS.fullmatch(cards[0].kind):
                yield _Mosfet(words[0], words[1:5], cards, values.get("l", ""), parameters, within)
        elif (inner := scope.subcircuit(words[-1])) and len(within) < _DEEPEST:
            passed = {name: partial(parameters.evaluate, text) for name, text in values.items()}
            seen = Parameters({**inner.values, **passed}, inner.functions, parameters)
            outside = dict(zip(inner.pins, words[1:-1], strict=False))
            for one in _mosfets(inner, seen, (*within, inner.name)):
                nodes = [outside.get(node, f"{words[0]}.{node}") for node in one.nodes]
                path = f"{words[0]}.{one.path}"
                yield _Mosfet(path, nodes, one.cards, one.length, one.parameters, one.within)


def _length(mosfet: _Mosfet) -> float:
    try:
        return mosfet.parameters.evaluate(mosfet.length)
    except ExpressionError:
        return math.nan


def _length_factor(scope: Scope, name: str) -> float:
    """How much the MOSFET's length grows for each unit of the subcircuit's."""
    short, long = (_length(_channel(scope, {name: value})[0]) for value in (1.0, 2.0))
    return long - short if long > short else 1.0


def _nearest_unit(factor: float) -> float:
    """Metres, micrometres or nanometres. What remains is the kit's shrink of the drawn size."""
    return 10.0 ** (3 * round(math.log10(factor) / 3))


def _pins(scope: Scope, mosfet: _Mosfet) -> str:
    """The usual order, unless the MOSFET sits right on the pins in another. Wells join the body."""
    if len(set(mosfet.nodes) & set(scope.pins)) < 4:
        return "dgs".ljust(len(scope.pins), "b")
    drain, source = sorted((mosfet.nodes[0], mosfet.nodes[2]), key=scope.pins.index)
    roles = {drain: "d", mosfet.nodes[1]: "g", source: "s"}
    return "".join(roles.get(pin, "b") for pin in scope.pins)
