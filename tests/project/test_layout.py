import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
METHODS = ("granger_joint", "symmetric_glasso", "diff_networks")
PACKAGES = (*METHODS, "shared")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
CONDA_NAMES = {"arch-py": "arch", "python-build": "build", "matplotlib-base": "matplotlib"}


def imports_of(folder):
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module.partition(".")[0])
    return names


def split_requirement(text):
    return re.fullmatch(r"([\w-]+)(.*)", text).groups()


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_one_way(package):
    assert not imports_of(package) & ({*METHODS, "scripts", "tests", "benchmarks"} - {package})


@pytest.mark.parametrize("package", METHODS)
def test_the_methods_have_the_same_rooms(package):
    rooms = {path.stem for path in (ROOT / package).iterdir()}
    assert rooms >= {"estimators", "solver", "selection", "simulate", "baselines", "plots", "cli"}


@pytest.mark.parametrize("folder", [*PACKAGES, "scripts", "tests"])
def test_every_imported_library_is_declared(folder):
    requirements = PROJECT["dependencies"] + EXTRAS["cluster"]
    requirements += EXTRAS["test"] if folder == "tests" else []
    declared = {split_requirement(text)[0] for text in requirements}
    own = {*PACKAGES, "jointconn", "_jointconn_imports"}
    own |= {*(path.stem for path in (ROOT / folder).rglob("*.py"))}
    providers = packages_distributions()
    undeclared = [
        name
        for name in imports_of(folder) - own - sys.stdlib_module_names
        if not declared
        & {provider.lower().replace("_", "-") for provider in providers.get(name, [name])}
    ]
    assert undeclared == []


def test_environment_yml_is_in_step_with_pyproject():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed += [item for item in listed[-1]["pip"] if not item.startswith("-")]
    conda = {
        CONDA_NAMES.get(name, name) + versions
        for name, versions in (split_requirement(item) for item in listed if isinstance(item, str))
    }
    extras = [text for extra in EXTRAS.values() for text in extra]
    assert conda == {
        "pip",
        f"python{PROJECT['requires-python']}",
        *PROJECT["dependencies"],
        *extras,
    }


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from shared.cli.main import main; main(['--help']); "
        "print([name for name in ('numpy', 'numba', 'pandas', 'requests') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
    assert done.stderr == ""
    for command in ("granger", "symmetric", "differential", "fetch", "simulate"):
        assert command in done.stdout
