"""Installed outside the checkout, the command and the imports work."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = ("granger_joint", "symmetric_glasso", "diff_networks", "shared")
MODULES = ("jointconn.py", "_jointconn_imports.py")
CHECK = """
import importlib, pathlib, sys
for name in sys.argv[2:]:
    package = importlib.import_module(name)
    assert pathlib.Path(sys.argv[1]) in pathlib.Path(package.__file__).parents, package.__file__
    for export in package.__all__:
        getattr(package, export)
"""


def run(*command, **options):
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    for package in PACKAGES:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, folder / package, ignore=ignored)
    for name in ("scripts", "data"):
        shutil.copytree(ROOT / name, folder / name, ignore=ignored)
    for name in (
        "pyproject.toml",
        "setup.py",
        "MANIFEST.in",
        "README.md",
        "LICENSE",
        ".gitignore",
        *MODULES,
    ):
        shutil.copy(ROOT / name, folder)
    return folder


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*identity, "commit", "--no-gpg-sign", "-m", "test")):
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("make_requirement", [wheel, git_url])
def test_installed_copy_is_complete_and_runs(source, tmp_path, make_requirement):
    site = tmp_path / "site"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
    run(
        sys.executable, "-m", "pip", "install", *offline, "--target", site, make_requirement(source)
    )
    shipped = [path for name in PACKAGES for path in (source / name).rglob("*") if path.is_file()]
    shipped = [path.relative_to(source) for path in shipped if "__pycache__" not in path.parts]
    assert [path for path in shipped if not (site / path).is_file()] == []

    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    run(sys.executable, "-c", CHECK, site, *PACKAGES, **outside)
    run(site / "bin" / "jointconn", "simulate", "--out", "cohort", **outside)
    assert (tmp_path / "cohort" / "participants.tsv").is_file()
    assert "--model" in run(site / "bin" / "jointconn", "granger", "--help", **outside)
    printed = run(site / "bin" / "jointconn", "reproduce", "symmetric/table1", **outside)
    assert "94 of 94" in printed
    assert (tmp_path / "results" / "index.html").is_file()
    assert list(site.glob("shared/reproduce/bundle/data/regenerated/*.csv"))
