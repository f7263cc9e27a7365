"""The source, the tests and the manual agree with the registry of flags."""

import ast
import re
import runpy
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from fetnoise.data import flag_kinds

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
LAYERS = PROJECT["tool"]["setuptools"]["package-dir"].values()
CODES = set(flag_kinds())
# These begin as a flag does: errors, a prompt, and the reasons why no design meets a demand.
NOT_FLAGS = {
    *("driver", "error", "simulator", "space", "warning"),
    *("area_limit", "beyond_sense", "current_and_area_limits", "current_limit"),
    *("headroom", "limits", "too_slow"),
}


def nodes_in(code):
    """Its syntax tree's nodes, but for text in the middle of an f-string."""
    nodes = list(ast.walk(ast.parse(code)))
    formatted = (node for node in nodes if isinstance(node, ast.JoinedStr))
    middles = {part for node in formatted for part in node.values[1:]}
    return [node for node in nodes if node not in middles]


def nodes_under(*folders):
    paths = (path for folder in folders for path in sorted((ROOT / folder).rglob("*.py")))
    return [
        (path.relative_to(ROOT), node)
        for path in paths
        if path != Path(__file__)
        for node in nodes_in(path.read_text("utf-8"))
    ]


@pytest.fixture(scope="module")
def source():
    return nodes_under(*LAYERS)


def text_of(node):
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def called(node):
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "id", None) or getattr(function, "attr", None)


def has_unregistered_code(node):
    if called(node) not in ("flag", "has_flag"):
        return False
    codes = node.args[:1] if called(node) == "flag" else node.args[1:]
    return not codes or any(text_of(code) not in CODES for code in codes)


def is_loose_flag(node):
    """Text that begins as "code: ", or a search for a code that goes round `has_flag`."""
    if called(node) == "startswith":
        return any(text_of(each).rstrip(":") in CODES for each in ast.walk(node))
    begins = re.match(r"([a-z][a-z0-9_]+): ", text_of(node))
    return bool(begins) and begins[1] not in NOT_FLAGS


def places(nodes, is_faulty):
    return [f"{path}:{node.lineno}" for path, node in nodes if is_faulty(node)]


def assert_none(faults):
    assert not faults, ", ".join(sorted(faults))


def test_every_code_in_the_source_is_a_registered_literal(source):
    assert_none(places(source, has_unregistered_code))


def test_no_loose_flag_remains(source):
    assert_none(places(source, is_loose_flag))


def test_every_registered_code_is_raised(source):
    raised = {text_of(node.args[0]) for _, node in source if called(node) == "flag" and node.args}
    assert_none(CODES - raised)


def test_no_code_is_registered_twice():
    subjects = (ROOT / "data" / "_records" / "_flags").glob("*.toml")
    counts = Counter(code for each in subjects for code in tomllib.loads(each.read_text("utf-8")))
    assert counts == dict.fromkeys(CODES, 1)


def test_every_code_is_named_in_a_test():
    named = {text_of(node).partition(":")[0] for _, node in nodes_under("tests")}
    assert_none(CODES - named)


def test_the_manual_has_the_registry_as_it_is():
    script = runpy.run_path(str(ROOT / "docs" / "make_flags.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run python docs/make_flags.py"


@pytest.mark.parametrize(
    ("line", "faulty"),
    [
        ('flag("cut_off", f"line {n}")', False),
        ('has_flag(flags, "cut_off", "clipped")', False),
        ('f"no {kind}mos: name one"', False),
        ('flag("cut_of")', True),
        ("data.flag(code)", True),
        ('flag(code="cut_off")', True),
        ('has_flag(flags, "cut_off", "cliped")', True),
        ("has_flag(flags, *codes)", True),
        ('flags.append("wobbly: the probe moved")', True),
        ('f"too_hot: {kelvin} K"', True),
        ('each.startswith(("cut_off", "clipped"))', True),
    ],
)
def test_the_searches_tell_sound_lines_from_faulty_ones(line, faulty):
    nodes = nodes_in(line)
    assert any(has_unregistered_code(node) or is_loose_flag(node) for node in nodes) == faulty
