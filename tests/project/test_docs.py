"""The manual's links lead somewhere, and its examples run as a new user would run them."""

import os
import re
import shlex
from pathlib import Path

import pytest

from shared.cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```([\w{}-]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# extending.md has a test of its own. The others need the public data or a cluster.
NOT_RUN = {"extending.md", "datasets.md", "cluster.md", "performance.md", "reproduction.md"}
NOT_RUN |= {"worked-study.md", "reference.md"}


def has_examples(page):
    if page.name in NOT_RUN or page.parent.name == "reproduction":
        return False
    return bool(re.search(r"^(```python|jointconn )", page.read_text("utf-8"), re.MULTILINE))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_named_scripts_exist(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", text)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    scripts = set(re.findall(r"scripts/[\w/]+\.py", text)) - {"scripts/granger/table_separate.py"}
    assert [name for name in scripts if not (ROOT / name).exists()] == []


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if has_examples(page)],
    ids=lambda page: page.name,
)
def test_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, ran = {}, 0
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, os.fspath(page), "exec"), names)
            ran += 1
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("jointconn "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
                    ran += 1
    assert ran
