import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import _jointconn_imports
import jointconn

ROOT = Path(__file__).parents[2]
PACKAGES = ("granger_joint", "symmetric_glasso", "diff_networks", "shared")


def python(*arguments, cwd):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", PACKAGES)
def test_jointconn_hands_on_every_public_name(name):
    package = import_module(name)
    for export in package.__all__:
        assert getattr(jointconn, export) is getattr(package, export)
        assert export in dir(jointconn)


def test_the_module_runs_as_the_command(tmp_path):
    assert "granger" in python("-m", "jointconn", "--help", cwd=tmp_path).stdout


@pytest.mark.parametrize("own", ["shared.py", "shared/__init__.py", "shared/notes.txt"])
@pytest.mark.parametrize("module", ["jointconn", *PACKAGES[:3]])
def test_a_users_own_shared_does_no_harm_or_is_named(tmp_path, own, module):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("X = 1\n")
    done = python("-c", f"import {module}, shared.errors", cwd=tmp_path)
    assert done.returncode == 0 or f"{tmp_path / Path(own).parts[0]} hides" in done.stderr


def test_moved_modules_keep_their_old_paths():
    for old, new in _jointconn_imports._moved.homes.items():
        assert import_module(old) is import_module(new)
