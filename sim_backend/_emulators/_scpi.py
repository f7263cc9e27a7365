"""SCPI's grammar: long and short headers, paths, parameters and the error queue."""

import re
from collections.abc import Callable, Mapping

from ._lines import NUMBER, Refused

# Takes the text of the parameters; a query's handler returns its reply.
Handler = Callable[[str], str | None]
Parser = Callable[[str], str]

_QUEUE_DEPTH = 10


def _pattern(header: str) -> re.Pattern[str]:
    """From the manual's notation, such as "[:SENSe]:CURRent:RANGe?"."""
    text = header.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub(r"[a-z]+", r"(?:\g<0>)?", text), re.IGNORECASE)


def real(text: str, low: float, high: float) -> float:
    if not text:
        raise Refused(-109, "Missing parameter")
    if not re.fullmatch(NUMBER, text):
        raise Refused(-104, "Data type error")
    if not low <= float(text) <= high:
        raise Refused(-222, "Parameter data out of range")
    return float(text)


def keyword(text: str, *choices: str) -> str:
    """The short form of the choice that the text names."""
    for choice in choices:
        if _pattern(choice).fullmatch(text.strip()):
            return re.sub(r"\[.*|[a-z]", "", choice)
    raise Refused(-224, "Illegal parameter value")


def boolean(text: str) -> bool:
    return keyword(text, "0", "1", "OFF", "ON") in ("1", "ON")


def formatted(value: float) -> str:
    return f"{value:+.6E}"


class ScpiInterpreter:
    def __init__(self, handlers: Mapping[str, Handler]) -> None:
        self.errors: list[Refused] = []
        common: dict[str, Handler] = {
            "*CLS": lambda _: self.errors.clear(),
            "*OPC?": lambda _: "1",
            ":SYSTem:ERRor[:NEXT]?": self._next_error,
        }
        self._handlers = [(_pattern(h), call) for h, call in {**common, **handlers}.items()]

    def answer(self, line: str) -> str | None:
        """Commands before a refused one are carried out, and those after it are dropped."""
        replies, path = [], ":"
        try:
            for command in filter(str.strip, line.split(";")):
                header, _, parameters = command.strip().partition(" ")
                if not header.startswith("*"):
                    header = header if header.startswith(":") else path + header
                    path = header[: header.rindex(":") + 1]
                if (reply := self._handler(header.upper())(parameters.strip())) is not None:
                    replies.append(reply)
        except Refused as error:
            if len(self.errors) < _QUEUE_DEPTH:
                self.errors.append(error)
            else:
                self.errors[-1] = Refused(-350, "Queue overflow")
        return ";".join(replies) or None

    def _handler(self, header: str) -> Handler:
        for form, call in self._handlers:
            if form.fullmatch(header):
                return call
        raise Refused(-113, "Undefined header")

    def _next_error(self, _: str) -> str:
        error = self.errors.pop(0) if self.errors else Refused(0, "No error")
        return f'{error.code},"{error.text}"'
