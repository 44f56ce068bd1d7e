"""The worked example of docs/extending.md, followed step by step in a copy of the packages."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
COMMAND = ("-m", "shared.cli")


def test_the_worked_example(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "granger_joint", tmp_path / "granger_joint", ignore=ignored)
    (tmp_path / "data" / "published").mkdir(parents=True)
    files = re.findall(r"Save as `(\S+)`:\n\n```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(files) == 2
    for name, code in files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(code)
    (registration,) = re.findall(r'^ *"separate": "granger_joint.*\n', PAGE, re.MULTILINE)
    cli = tmp_path / "granger_joint" / "cli.py"
    cli.write_text(cli.read_text().replace("MODELS = {\n", "MODELS = {\n" + registration))

    def python(*words):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        done = subprocess.run([sys.executable, *words], **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    python(*re.search(r"```sh\npython (.*)\n", PAGE)[1].split())
    table = pd.read_csv(tmp_path / "results" / "granger" / "table_separate.csv", index_col="method")
    assert table.loc["joint", "value"] > table.loc["separate", "value"] > 50

    python(*COMMAND, "simulate", "--out", "cohort")
    groups = ("--participants", "cohort/participants.tsv", "--group", "group")
    python(*COMMAND, "granger", "cohort", *groups, "--model", "separate", "--out", "out")
    edges = pd.read_csv(tmp_path / "out" / "edges.tsv", sep="\t")
    assert ("Thalamus_L", "Calcarine_L") in set(zip(edges["source"], edges["target"], strict=True))
    loaded = python("-c", "import shared; print(shared.load('out').summary())")
    assert "Separate Granger networks" in loaded
