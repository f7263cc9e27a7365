"""The version, and the links of the manual's site. `make docs` checks the site itself."""

import runpy
import tomllib
from pathlib import Path

import pytest

import fetnoise

ROOT = Path(__file__).parents[1]


def test_the_version_is_the_projects(cli):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert fetnoise.__version__ == settings["project"]["version"]
    assert cli("--version").out.split() == ["fetnoise", fetnoise.__version__]


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("[examples/hooks](../examples/hooks)", "`examples/hooks` in the repository"),
        ("[its\nlimits](../README.md#limits)", "its\nlimits (`README.md` in the repository)"),
        ("[gone](../no-such-file.py)", "[gone](../no-such-file.py)"),
        ("[the plan](plan.md#trace)", "[the plan](plan.md#trace)"),
    ],
)
def test_only_a_sound_link_out_of_the_manual_becomes_a_path(written, shown):
    hook = runpy.run_path(str(ROOT / "docs" / "site_links.py"))["on_page_markdown"]
    assert hook(written, page=None) == shown
