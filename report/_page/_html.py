"""A campaign as one HTML page that needs no network and no script, and as a notebook's tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from fetnoise.data import Analysis, Provenance
from . import _tables as tables
from ._answers import answers, further
from ._flags import raised_flags
from ._traps import followed_traps

_PAGE_ROWS, _NOTEBOOK_ROWS = 200, 20
_PLAN_CHARACTERS = 20_000


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    alt: str
    # A data: URL, and its size on the page in CSS pixels.
    source: str
    width: int
    height: int
    # Whether it is two columns wide.
    wide: bool = False


@dataclass(frozen=True)
class Fold:
    """Pictures that the reader can put away."""

    title: str
    note: str
    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Section:
    title: str
    pictures: Sequence[Picture] = ()
    folds: Sequence[Fold] = ()
    note: str = ""


def page_html(name: str, analysis: Analysis, about: Provenance, sections: Sequence[Section]) -> str:
    sources = [
        (each, _shortened(each.plan), tables.instruments(each.instruments))
        for each in about.sources[:_PAGE_ROWS]
    ]
    return _render(
        "page.html",
        name,
        analysis,
        _PAGE_ROWS,
        about=about,
        plan=_shortened(about.plan),
        sources=sources,
        source_table=tables.sources(about.sources),
        sections=sections,
        checks=tables.checks(analysis),
        settings=tables.settings(analysis.settings),
        instruments=tables.instruments(about.instruments),
    )


def _shortened(plan: str) -> str:
    if (rest := len(plan) - _PLAN_CHARACTERS) <= 0:
        return plan
    return f"{plan[:_PLAN_CHARACTERS]}\n… and {rest:,} more characters, which the store holds."


def notebook_html(name: str, analysis: Analysis) -> str:
    return _render("notebook.html", name, analysis, _NOTEBOOK_ROWS)


def _render(template: str, name: str, analysis: Analysis, rows: int, **more: object) -> str:
    # Packed records are slow to pick at random.
    analysis = replace(analysis, points=list(analysis.points), devices=list(analysis.devices))
    listed = (
        followed_traps(analysis, rows),
        *further(analysis, rows),
        tables.dies(analysis, rows),
        tables.devices(analysis, rows),
        tables.other_conditions(analysis, rows),
        tables.other_sweeps(analysis, rows),
        tables.points(analysis, rows),
    )
    page = _templates().get_template(template)
    return page.render(
        name=name,
        analysis=analysis,
        answers=answers(analysis),
        kinds=raised_flags(analysis),
        tables=[table for table in listed if table.rows],
        **more,
    )


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["thousands"] = "{:,}".format
    return templates
