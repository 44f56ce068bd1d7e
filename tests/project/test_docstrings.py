"""Everything exported explains each of its arguments, and has an example that runs."""

import doctest
import inspect
import sys
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString

import jointconn

EXPORTS = {name: getattr(jointconn, name) for name in jointconn.__all__}
for package in map(import_module, ("shared.inference", "shared.parallel", "shared.reproduce")):
    EXPORTS |= {name: getattr(package, name) for name in package.__all__}


def explained(documented):
    sections = NumpyDocString(inspect.getdoc(documented) or "")
    entries = [*sections["Parameters"], *sections["Other Parameters"]]
    return {name.strip(" *") for entry in entries if entry.desc for name in entry.name.split(",")}


@pytest.mark.parametrize("name", EXPORTS)
def test_every_argument_is_explained(name):
    exported = EXPORTS[name]
    assert set(inspect.signature(exported).parameters) <= explained(exported)
    sections = NumpyDocString(inspect.getdoc(exported))
    if hasattr(exported, "fit"):
        assert sections["Attributes"]
        assert sections["References"]
        assert set(inspect.signature(exported.fit).parameters) - {"self"} <= explained(exported.fit)


@pytest.mark.parametrize("name", EXPORTS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exported = EXPORTS[name]
    names = dict(vars(sys.modules[exported.__module__]))
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(exported), names, name, None, 0)
    outcome = doctest.DocTestRunner(
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    ).run(example)
    assert outcome.attempted
    assert not outcome.failed
