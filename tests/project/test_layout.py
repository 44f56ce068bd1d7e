import ast
import re
import shlex
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import networkx as nx
import pytest
import yaml

from shared.cli.main import build_parser, main

ROOT = Path(__file__).parents[2]
METHODS = ("granger_joint", "symmetric_glasso", "diff_networks")
PACKAGES = (*METHODS, "shared")
ROOMS = {"cli", "estimators", "checks", "solver", "selection", "inference", "simulate"}
ROOMS |= {"baselines", "plots", "report", "experiments"}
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
    files = [path.relative_to(ROOT / package) for path in (ROOT / package).rglob("*.py")]
    rooms = {file.parts[0].removesuffix(".py") for file in files} - {"__init__"}
    assert rooms >= ROOMS
    assert len(rooms - ROOMS) <= 7


def module_imports(package):
    """For each module, the project's modules that it imports when it is loaded."""
    graph = {}
    for path in (ROOT / package).rglob("*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        body = ast.parse(path.read_text(encoding="utf-8")).body
        nodes = [node for node in body if isinstance(node, ast.ImportFrom)]
        graph[name] = {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
    return {
        name: {each if each in graph else each.rpartition(".")[0] for each in imported} - {name}
        for name, imported in graph.items()
    }


@pytest.mark.parametrize("package", PACKAGES)
def test_no_imports_run_in_a_circle(package):
    assert list(nx.simple_cycles(nx.DiGraph(module_imports(package)))) == []


@pytest.mark.parametrize("package", METHODS)
def test_only_experiments_serve_the_papers_tables(package):
    for name, imported in module_imports(package).items():
        if ".experiments" not in name:
            assert not [
                each for each in imported if "experiments" in each or "reproduce" in each
            ], name


@pytest.mark.parametrize("folder", [*PACKAGES, "scripts", "tests"])
def test_every_imported_library_is_declared(folder):
    requirements = PROJECT["dependencies"] + EXTRAS["cluster"]
    requirements += EXTRAS["test"] + EXTRAS["docs"] if folder == "tests" else []
    declared = {split_requirement(text)[0] for text in requirements}
    own = {*PACKAGES, "jointconn", "_jointconn_imports", folder}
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
    for command in PROJECT["entry-points"]["jointconn.commands"]:
        assert command in done.stdout


@pytest.mark.parametrize("command", PROJECT["entry-points"]["jointconn.commands"])
def test_each_commands_help_begins_with_an_example_that_parses(command, capsys):
    assert main([command, "--help"]) == 0
    opening = capsys.readouterr().out.partition("usage:")[0].replace("\\\n", " ")
    assert opening.startswith(f"example:\n  jointconn {command} ")
    assert build_parser().parse_args(shlex.split(opening.splitlines()[1])[1:]).run_command
