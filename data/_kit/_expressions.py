"""The values of SPICE expressions, with every random term at its nominal value."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

_TOKEN = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)([a-z]*)|\w+|\*\*|[<>=!]=|&&|\|\||\S")
_PREFIXES = {"meg": 1e6, "mil": 25.4e-6, "t": 1e12, "g": 1e9, "k": 1e3, "m": 1e-3, "u": 1e-6}
_PREFIXES |= {"n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18, "": 1.0}
# From the loosest binding to the tightest.
_OPERATORS: tuple[dict[str, Callable[[float, float], float]], ...] = (
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv, "%": math.fmod},
    {"**": math.pow, "^": math.pow},
)
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "pow", "tanh")},
    **{name: getattr(math, name) for name in ("sin", "cos", "atan", "floor", "ceil")},
    **dict.fromkeys(("gauss", "agauss", "unif", "aunif", "limit"), lambda nominal, *_: nominal),
    "abs": abs,
    "min": min,
    "max": max,
    "int": int,
    "nint": round,
    "ln": math.log,
    "pwr": lambda base, power: math.pow(abs(base), power),
    "sgn": lambda value: (value > 0) - (value < 0),
    "ternary_fcn": lambda condition, yes, no: yes if condition else no,
}
_CLOSING = {"(": ")", "{": "}", "'": "'", '"': '"'}


class ExpressionError(ValueError):
    """An expression has no value; the message says why."""


@dataclass
class Parameters:
    """The names that an expression can see: these, and then those of `outer`."""

    values: Mapping[str, "str | float | Callable[[], float]"]
    functions: Mapping[str, tuple[list[str], str]] = field(default_factory=dict)
    outer: "Parameters | None" = None

    def evaluate(self, expression: str) -> float:
        try:
            return _Parser(expression, self).whole()
        except RecursionError:
            raise ExpressionError("a parameter is defined by itself") from None
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ExpressionError(str(error)) from None

    def value(self, name: str) -> float:
        if name in self.values:
            found = self.values[name]
            if isinstance(found, str):
                return _Parser(found, self).whole()
            return found() if callable(found) else found
        if self.outer:
            return self.outer.value(name)
        raise ExpressionError(f"the parameter {name!r} is not defined")

    def call(self, name: str, given: list[float]) -> float:
        scope: Parameters | None = self
        while scope and name not in scope.functions:
            scope = scope.outer
        if scope:
            names, body = scope.functions[name]
            local = Parameters(dict(zip(names, given, strict=True)), outer=self)
            return _Parser(body, local).whole()
        if name not in _FUNCTIONS:
            raise ExpressionError(f"the function {name!r} is not known")
        return _FUNCTIONS[name](*given)


class _Parser:
    def __init__(self, expression: str, parameters: Parameters) -> None:
        self._tokens = list(_TOKEN.finditer(expression.lower()))[::-1]
        self._parameters = parameters
        self._unreadable = ExpressionError(f"{expression[:60]!r} is not an expression")

    def whole(self) -> float:
        value = self._choice()
        if self._tokens or not math.isfinite(value):
            raise self._unreadable
        return float(value)

    def _take(self, *texts: str) -> str:
        return self._tokens.pop()[0] if self._tokens and self._tokens[-1][0] in texts else ""

    def _expect(self, text: str) -> None:
        if not self._take(text):
            raise self._unreadable

    def _choice(self) -> float:
        condition = self._operation(0)
        if not self._take("?"):
            return condition
        yes = self._choice()
        self._expect(":")
        no = self._choice()
        return yes if condition else no

    def _operation(self, level: int) -> float:
        if level == len(_OPERATORS):
            return self._operand()
        value = self._operation(level + 1)
        while sign := self._take(*_OPERATORS[level]):
            value = _OPERATORS[level][sign](value, self._operation(level + 1))
        return value

    def _operand(self) -> float:
        if sign := self._take("-", "+", "!"):
            value = self._operation(len(_OPERATORS) - 1)
            return {"-": -value, "+": value, "!": float(not value)}[sign]
        if opening := self._take(*_CLOSING):
            value = self._choice()
            self._expect(_CLOSING[opening])
            return value
        if not self._tokens:
            raise self._unreadable
        token = self._tokens.pop()
        if token[1]:
            prefix = next(prefix for prefix in _PREFIXES if token[2].startswith(prefix))
            return float(token[1]) * _PREFIXES[prefix]
        if not token[0].isidentifier():
            raise self._unreadable
        if not self._take("("):
            return self._parameters.value(token[0])
        given = [self._choice()]
        while self._take(","):
            given.append(self._choice())
        self._expect(")")
        return self._parameters.call(token[0], given)
