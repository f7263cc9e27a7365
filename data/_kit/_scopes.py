"""Statements sorted into the top level and its subcircuits."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ._expressions import Parameters
from ._statements import Statement, assignments

_MODEL = re.compile(r"\.model\s+([^\s(]+)\s+([a-z]\w*)(.*)", re.IGNORECASE)
_FUNCTION = re.compile(r"\.(?:func|param)\s+(\w+)\s*\(([^)]*)\)\s*=?(.*)", re.IGNORECASE)


@dataclass(eq=False)
class Card:
    """One `.model` statement; `kind` is "nmos", "pmos", "d" and so on."""

    statement: Statement
    name: str
    kind: str
    body: str

    def values(self) -> dict[str, str]:
        stray, values = assignments(self.body, is_card=True)
        if stray:
            raise self.statement.error(f"{stray[0]!r} has no value; write it as name=value")
        return values


@dataclass(eq=False)
class Scope:
    """A subcircuit, or the top level. `models` holds all bins of a model under its one name."""

    name: str = ""
    pins: list[str] = field(default_factory=list)
    outer: "Scope | None" = None
    values: dict[str, str] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    models: dict[str, list[Card]] = field(default_factory=dict)
    subcircuits: dict[str, "Scope"] = field(default_factory=dict)
    elements: list[Statement] = field(default_factory=list)

    def parameters(self) -> Parameters:
        outer = self.outer.parameters() if self.outer else None
        return Parameters(self.values, self.functions, outer)

    def model(self, name: str) -> list[Card]:
        """The bins that an instance of that name may get. It can also name a single bin."""
        bins = [card for card in self.models.get(_family(name), []) if card.name.lower() == name]
        return self.models.get(name) or bins or (self.outer.model(name) if self.outer else [])

    def subcircuit(self, name: str) -> "Scope | None":
        return self.subcircuits.get(name) or (self.outer and self.outer.subcircuit(name))


def top_scope(statements: Iterable[Statement]) -> Scope:
    scope = Scope()
    openings: list[Statement] = []
    for statement in statements:
        if statement.keyword == ".subckt":
            scope = _opened(scope, statement)
            openings.append(statement)
        elif statement.keyword == ".ends":
            if not scope.outer:
                raise statement.error("this .ends closes no .subckt; remove it")
            scope = scope.outer
            openings.pop()
        elif statement.parts:
            _add(scope, statement)
    if openings:
        raise openings[-1].error("this .subckt has no .ends; is the file cut short?")
    return scope


def _opened(outer: Scope, statement: Statement) -> Scope:
    words, values = assignments(statement.code.lower())
    if len(words) < 2:
        raise statement.error("this .subckt has no name; give it one")
    scope = Scope(words[1], words[2:], outer, values)
    # Of two subcircuits with one name, ngspice takes the first.
    outer.subcircuits.setdefault(scope.name, scope)
    return scope


def _add(scope: Scope, statement: Statement) -> None:
    keyword, code = statement.keyword, statement.code
    if keyword == ".model":
        if not (model := _MODEL.match(code)):
            raise statement.error("write this as .model NAME TYPE, followed by its parameters")
        card = Card(statement, model[1], model[2].lower(), model[3])
        scope.models.setdefault(_family(card.name.lower()), []).append(card)
    elif function := _FUNCTION.match(code):
        scope.functions[function[1].lower()] = (
            re.findall(r"\w+", function[2].lower()),
            function[3],
        )
    elif keyword.startswith(".param"):
        scope.values |= assignments(code)[1]
    elif keyword.startswith(".opt"):
        given = assignments(code)[1]
        # An option without a value may follow one that has a value.
        scope.options |= {name: re.sub(r"(?<=\w) +\w.*", "", text) for name, text in given.items()}
    elif not keyword.startswith("."):
        scope.elements.append(statement)


def _family(name: str) -> str:
    return re.sub(r"\.\d+$", "", name)
