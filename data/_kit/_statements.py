"""A library file's text as statements: continuation lines joined, and comments set apart."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .._readers._text import decode_text, read_bytes
from .._records._values import InputError

# ngspice takes a line that starts with any of these for a comment.
_COMMENT_STARTS = (*'*$;#=[]?()&%"!:,\f', "//")
_TRAILING_COMMENT = re.compile(r";|//|(?<=[\s,])\$")
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(;|//|\$(?![\w{]+}?/))|([^\s;]+)""")
_REFERENCE = re.compile(r"\.(inc|lib)", re.IGNORECASE)
_ENCLOSED = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*\"""")
_NAME = r"(?<![\w.])([a-z_][\w.]*)"
_KEY = re.compile(_NAME + r"\s*=(?!=)", re.IGNORECASE)
# A model card may leave out the equals sign before a number.
_CARD_KEY = re.compile(_NAME + r"(?:\s*=(?!=)|\s+(?=[-+]?\.?\d))", re.IGNORECASE)


@dataclass(eq=False)
class Statement:
    """One statement, as the parts that stood on each line; or a comment, which has no parts."""

    path: Path
    line: int
    parts: list[str] = field(default_factory=list)
    comment: str = ""

    @property
    def code(self) -> str:
        return " ".join(self.parts)

    @property
    def keyword(self) -> str:
        return re.split(r"[\s(]", self.parts[0], maxsplit=1)[0].lower() if self.parts else ""

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {reason}")


def library_text(path: Path) -> str:
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a device or a pipe: give the name of a file")
    raw = read_bytes(path)
    # Kits include empty files as placeholders.
    return decode_text(path, raw) if raw.strip() else ""


def split_statements(path: Path, text: str) -> list[Statement]:
    statements: list[Statement] = []
    last: Statement | None = None
    is_open = False
    for number, line in enumerate(text.removesuffix("\n").split("\n"), 1):
        line = line.strip(" \t\xa0")
        if not line or line.startswith(_COMMENT_STARTS):
            statements.append(Statement(path, number, comment=line))
            continue
        code = line if _REFERENCE.match(line) else _without_comment(line)
        continues, is_open = is_open or code.startswith("+"), code.endswith("\\\\")
        code = code.removeprefix("+").rstrip("\\").strip()
        if not continues:
            last = Statement(path, number)
            statements.append(last)
        if last is None:
            raise Statement(path, number).error(
                "this line continues nothing; give the whole library, with its .model lines"
            )
        if code:
            last.parts.append(code)
    return statements


def _without_comment(line: str) -> str:
    code = _TRAILING_COMMENT.split(line, maxsplit=1)[0]
    return " ".join(re.sub("[µμ]", "u", code).split())


def arguments(code: str) -> list[str]:
    """The words after `.include` or `.lib`, without their quotes and up to any comment."""
    words = []
    for word in _WORD.finditer(code):
        if word[3]:
            break
        words.append(word[1] or word[2] or word[4] or "")
    return words[1:]


def assignments(code: str, *, is_card: bool = False) -> tuple[list[str], dict[str, str]]:
    """The words before the first `name=value`, and each value by its name in lower case."""
    masked = _ENCLOSED.sub(lambda found: "#" * len(found[0]), code)
    keys = list((_CARD_KEY if is_card else _KEY).finditer(masked))
    starts = [key.start() for key in keys] + [len(code)]
    words = re.findall(r"[^\s(),]+", code[: starts[0]])
    values = (_value(code[key.end() : end]) for key, end in zip(keys, starts[1:], strict=True))
    return (
        [word for word in words if word.lower() != "params:"],
        dict(zip((key[1].lower() for key in keys), values, strict=True)),
    )


def _value(text: str) -> str:
    value = text.strip(" ,")
    while value.endswith(")") and value.count(")") > value.count("("):
        value = value[:-1].strip(" ,")
    return value


def references(text: str) -> Iterator[str]:
    """The file names on all `.include` and `.lib` lines, whichever section they are in."""
    for line in re.findall(r"(?im)^[^\S\n]*(\.(?:inc|lib).*)", text):
        words = arguments(line)
        if len(words) > line.lower().startswith(".lib"):
            yield words[0]
