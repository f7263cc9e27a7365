"""The little of Lua that drivers send to a TSP instrument: assignments, calls and `print`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ._lines import NUMBER, Refused

Value = float | bool | str | None

_NAME = r"[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*"
_TERM = rf'{NUMBER}|"[^"]*"|{_NAME}(?:\(\))?'
_TERMS = rf"(?:{_TERM})(?:\s*,\s*(?:{_TERM}))*"
_STATEMENT = re.compile(
    rf"\s*(?:print\(\s*(?P<printed>{_TERMS})\s*\)|(?P<called>{_NAME}\(\))"
    rf"|(?P<local>local\s+)?(?P<names>{_NAME}(?:\s*,\s*{_NAME})*)\s*=\s*(?P<values>{_TERMS}))"
    r"(?:\s*;|\s|$)\s*"
)


@dataclass(frozen=True)
class Attribute:
    get: Callable[[], Value]
    set: Callable[[float], None] | None = None


class TspInterpreter:
    def __init__(
        self,
        attributes: Mapping[str, Attribute],
        functions: Mapping[str, Callable[[], list[Value] | None]],
    ) -> None:
        self.errors: list[Refused] = []
        self.precision = 6
        self._attributes = {
            "errorqueue.count": Attribute(lambda: float(len(self.errors))),
            **attributes,
        }
        self._functions = {
            "errorqueue.clear": self.errors.clear,
            "errorqueue.next": self._next_error,
            **functions,
        }
        self._tables = {name.partition(".")[0] for name in [*self._attributes, *self._functions]}
        self._globals: dict[str, Value] = {"true": True, "false": False}
        self._locals: dict[str, Value] = {}

    def run(self, line: str) -> list[str]:
        """The lines that it prints. A syntax error runs nothing; a runtime error ends the line."""
        printed: list[str] = []
        self._locals = {}
        try:
            for statement in self._compile(line.strip()):
                if statement["printed"]:
                    printed.append("\t".join(map(self._text, self._values(statement["printed"]))))
                elif statement["called"]:
                    self._values(statement["called"])
                else:
                    values = iter(self._values(statement["values"]))
                    for name in re.findall(_NAME, statement["names"]):
                        self._assign(name, next(values, None), bool(statement["local"]))
        except Refused as error:
            self.errors.append(error)
        return printed

    def _compile(self, line: str) -> list[re.Match[str]]:
        statements, position = [], 0
        while position < len(line):
            if not (statement := _STATEMENT.match(line, position)):
                raise Refused(-285, "TSP Syntax error at line 1")
            statements.append(statement)
            position = statement.end()
        return statements

    def _values(self, terms: str) -> list[Value]:
        # As in Lua, only the last of a list can give several values.
        *others, last = (self._evaluate(term) for term in re.findall(_TERM, terms))
        return [*(values[0] if values else None for values in others), *last]

    def _evaluate(self, term: str) -> list[Value]:
        if re.fullmatch(NUMBER, term):
            return [float(term)]
        if term.startswith('"'):
            return [term[1:-1]]
        if term.endswith("()"):
            if term[:-2] not in self._functions:
                raise _runtime_error("attempt to call a nil value")
            return self._functions[term[:-2]]() or []
        if term in self._attributes:
            return [self._attributes[term].get()]
        if "." in term and term.partition(".")[0] not in self._tables:
            raise _runtime_error("attempt to index a nil value")
        return [self._locals.get(term, self._globals.get(term))]

    def _assign(self, name: str, value: Value, local: bool) -> None:
        if "." not in name:
            (self._locals if local else self._globals)[name] = value
            return
        attribute = self._attributes.get(name)
        if attribute is None or attribute.set is None or not isinstance(value, float):
            raise _runtime_error(f"cannot set {name}")
        try:
            attribute.set(value)
        except Refused as error:
            # A value out of range is logged, and the line goes on.
            self.errors.append(error)

    def _text(self, value: Value) -> str:
        if isinstance(value, float):
            return f"{value:.{self.precision - 1}e}"
        if isinstance(value, bool):
            return str(value).lower()
        return "nil" if value is None else value

    def _next_error(self) -> list[Value]:
        if not self.errors:
            return [0.0, "Queue Is Empty", 0.0, 1.0]
        error = self.errors.pop(0)
        return [float(error.code), error.text, 20.0, 1.0]


def _runtime_error(text: str) -> Refused:
    return Refused(-286, f"TSP Runtime error at line 1: {text}")
