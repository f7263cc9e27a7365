"""Refusing a library that would make ngspice run commands or load code."""

import re

from ._statements import Statement

# ngspice knows a statement by how it starts, so ".controls" opens a block too.
_COMMANDS = (".control", ".endc", ".exec", ".osdi", ".pre_", ".hdl", "pre_", "codemodel")
# ngspice turns the first character into a star, and runs what follows "*#". A second "#" makes
# that command a comment, as in a banner.
_HIDDEN_COMMAND = re.compile(r"[^\w#]#(?!#|$)|\*ng_script", re.IGNORECASE)
_RUNS_A_PROGRAM = re.compile(r"`|^\.model.*\b(d_process|d_cosim)\b", re.IGNORECASE)
_DEFINITIONS = re.compile(
    r"\.(model|subckt|ends|params?|parameters?|csparam|func|opt|options?|if|elseif|else|endif"
    r"|global|temp|ic|nodeset)|[a-z][^\s]*"
)
_WITHOUT_EFFECT = re.compile(r"\.(end|title|(un)?prot(ect)?)")


def refuse_commands(statement: Statement) -> None:
    if (
        _HIDDEN_COMMAND.match(statement.comment)
        or statement.keyword.startswith(_COMMANDS)
        or _RUNS_A_PROGRAM.search(statement.code)
    ):
        shown = (statement.comment or statement.code)[:40]
        raise statement.error(
            f"{shown!r} can make ngspice run commands or load code, so the library is refused; "
            "give a copy without .control blocks and such lines"
        )


def is_kept(statement: Statement) -> bool:
    """Only comments, definitions and elements pass, so an unknown way to run code cannot."""
    if not statement.parts:
        return True
    if _WITHOUT_EFFECT.fullmatch(statement.keyword):
        return False
    if not _DEFINITIONS.fullmatch(statement.keyword):
        raise statement.error(
            f"{statement.keyword[:40]!r} does not belong in a model library for ngspice; "
            "give the models alone, or start the line with * to make it a comment"
        )
    if not statement.code.isascii():
        stranger = next(letter for letter in statement.code if not letter.isascii())
        raise statement.error(f"ngspice cannot read {stranger!r} here; type it in plain ASCII")
    return True
