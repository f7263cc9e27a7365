"""`help()` is enough to make a call: it names every parameter, and its examples run."""

import doctest
import inspect
import re

import pytest

import fetnoise


def _public_calls():
    for name in fetnoise.__all__:
        if inspect.isfunction(function := getattr(fetnoise, name)):
            yield name, function
    for kind in (fetnoise.Results, fetnoise.Campaign, fetnoise.Workbench):
        yield kind.__name__, kind
        for name, member in vars(kind).items():
            if not name.startswith("_"):
                yield f"{kind.__name__}.{name}", getattr(member, "fget", member)


def _examples(name):
    return doctest.DocTestParser().get_doctest(CALLS[name].__doc__ or "", {}, name, None, 0)


CALLS = dict(_public_calls())
RUNNABLE = [
    name
    for name in CALLS
    if any(not each.options.get(doctest.SKIP) for each in _examples(name).examples)
]


# Users are given their `Results`, and never construct them.
@pytest.mark.parametrize("name", [name for name in CALLS if name != "Results"])
def test_the_docstring_describes_each_parameter_in_order(name):
    text = inspect.getdoc(CALLS[name])
    assert text
    section = text.partition("\nParameters\n----------\n")[2].partition("\n\n")[0]
    headings = re.findall(r"^(\S.*)\n    \S", section, re.MULTILINE)
    parameters = [each for each in inspect.signature(CALLS[name]).parameters if each != "self"]
    assert re.findall(r"\w+", " ".join(headings)) == parameters


@pytest.mark.parametrize("name", RUNNABLE)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(_examples(name), out=report.append)
    assert not outcome.failed, "".join(report)
