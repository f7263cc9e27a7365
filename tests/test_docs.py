"""Every example in the manual runs, and the format pages name every field."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from fetnoise.acquisition import Plan
from fetnoise.data import Analysis, Calibration, Device, Point, Provenance
from fetnoise.data._records._fields import record_fields

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch, program):
    text = page.read_text(encoding="utf-8")
    if "unified_card(" in text:
        program("ngspice")
    monkeypatch.chdir(tmp_path)
    ran, namespace = 0, {}
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.S | re.M):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            ran += 1
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("fetnoise "):
                done = cli(*shlex.split(line, comments=True)[1:])
                assert done.status == 0, f"{line}\n{done.err}"
                ran += 1
    assert ran, "every page has an example that runs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def words_in_code(page):
    quoted = re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    return set(re.findall(r"\w+", " ".join(quoted)))


def test_the_store_is_documented_field_by_field():
    def names(record):
        for field in record_fields(record):
            yield field.name
            yield from names(field.record) if field.record else ()

    stored = {
        name for kind in (Provenance, Calibration, Device, Point, Analysis) for name in names(kind)
    }
    assert stored - words_in_code("store.md") == set()


def test_the_plan_is_documented_key_by_key():
    schema = Plan.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert keys - words_in_code("plan.md") == set()


def test_the_architecture_names_only_what_exists():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`(\w+/[\w/.]+)`", text)
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_folder_of_the_source_is_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    listed = settings["tool"]["setuptools"]
    found = {
        ".".join((name, *file.parent.relative_to(ROOT / folder).parts))
        for name, folder in listed["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(listed["packages"])
