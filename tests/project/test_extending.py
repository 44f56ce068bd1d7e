"""docs/extending.md, followed step by step: every place to plug in works through the command."""

import os
import re
import runpy
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import granger_joint
import shared
from granger_joint.cli import MODELS
from shared.cli.main import main

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"Save as `(\S+)`:\n\n```python\n(.*?)```", PAGE, re.DOTALL))
ROWS = re.findall(r"^\| .* \| `([A-Z]+)` in `(\S+)\.py` \|$", PAGE, re.MULTILINE)
TABLE = ("cohort", "--participants", "cohort/participants.tsv")
ONE_RUN = "cohort/sub-01_timeseries.tsv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, code in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(code)
    assert main(["simulate", "--out", "cohort", "--quiet"]) == 0
    return tmp_path


def result_of(*words):
    assert main([*words, "--out", "out", "--jobs", "1", "--quiet"]) == 0
    assert Path("out/report.html").is_file()
    return shared.load("out")


def test_a_new_penalty(folder, monkeypatch):
    monkeypatch.setattr(
        granger_joint, "__path__", [*granger_joint.__path__, str(folder / "granger_joint")]
    )
    (line,) = re.findall(r'^ *("separate": "granger_joint.*"),\n', PAGE, re.MULTILINE)
    monkeypatch.setitem(MODELS, *re.findall(r'"(.*?)"', line))

    (folder / "data" / "published").mkdir(parents=True)
    monkeypatch.setattr(sys, "argv", re.search(r"```sh\npython (.*)\n", PAGE)[1].split())
    runpy.run_path(sys.argv[0], run_name="__main__")
    table = pd.read_csv("results/granger/table_separate.csv", index_col="method")
    assert table.loc["joint", "value"] > table.loc["separate", "value"] > 50

    fit = result_of("granger", *TABLE, "--group", "group", "--model", "separate")
    assert "Separate Granger networks" in fit.summary()
    assert ("Thalamus_L", "Calcarine_L") in set(
        map(tuple, fit.edges()[["source", "target"]].values)
    )


@pytest.fixture
def calls():
    """Registers the page's examples where its table says, and lists those that are then called."""
    registries = [
        getattr(import_module(path.replace("/", ".").removesuffix(".__init__")), name)
        for name, path in ROWS
    ]
    before = [dict(registry) for registry in registries]
    exec(
        re.search(r"```python\n(import numpy as np\nfrom scipy.*?)```", PAGE, re.DOTALL)[1],
        {"__name__": __name__},
    )
    called = set()

    def watched(name, function):
        return lambda *arguments: called.add(name) or function(*arguments)

    for registry, built_in in zip(registries, before, strict=True):
        (name,) = set(registry) - set(built_in)
        registry[name] = watched(name, registry[name])
    yield called
    for registry, built_in in zip(registries, before, strict=True):
        registry.clear()
        registry.update(built_in)


@pytest.mark.parametrize(
    "words",
    [
        ("differential", *TABLE, "--group", "group", "--bootstraps", "5", "--features", "rank"),
        ("associate", *TABLE, "--outcome", "group", "--measures", "rank"),
        ("symmetric", ONE_RUN, "--weights", "doubled"),
        ("symmetric", ONE_RUN, "--detrend", "difference"),
    ],
    ids=lambda words: f"{words[0]}-{words[-1]}",
)
def test_one_registration_is_enough(calls, words):
    assert len(ROWS) == 3
    assert len(result_of(*words).edges())
    assert calls == {words[-1]}


def test_a_method_and_its_command_in_another_package(folder):
    groups = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])["project"]
    lines = []
    for group, points in groups["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
    installed = folder / "my_method-1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: my_method\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("\n".join(lines))

    def python(*words):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
        done = subprocess.run(
            [sys.executable, *words], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    python("-m", "jointconn", "mean", "cohort", "--out", "result")
    assert "Mean correlation" in (folder / "result" / "report.html").read_text("utf-8")
    assert "Mean correlation" in python(
        "-c", "import shared; print(shared.load('result').summary())"
    )
