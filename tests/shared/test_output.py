"""The --out folder: whatever stops a run, the earlier result stays whole."""

import errno
import io
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shared.cli.main import exit_code, main
from shared.cli.output import MANIFEST, OutputFolder
from shared.errors import InputError

NAMES = ("edges.tsv", "exports")


def write(out, text, files=("edges.tsv", "exports/a.txt"), force=False, then=None):
    with OutputFolder(out, NAMES, force).staging() as folder:
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        if then is not None:
            raise then


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(out).as_posix(): path.read_text() for path in files}


def test_replacing_takes_force_and_spares_the_users_files(tmp_path):
    write(tmp_path, "old")
    (tmp_path / "exports" / "mine.txt").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        write(tmp_path, "new")
    write(tmp_path, "new", files=("edges.tsv", "exports/b.txt"), force=True)
    assert contents(tmp_path) == {
        "edges.tsv": "new",
        "exports/b.txt": "new",
        "exports/mine.txt": "mine",
    }


@pytest.mark.parametrize(
    ("fault", "code", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (OSError(errno.ENOSPC, "full"), 2, "disk is full")],
)
def test_a_stopped_run_changes_nothing(tmp_path, capsys, fault, code, message):
    write(tmp_path / "out", "old")
    before = sorted(tmp_path.rglob("*")), contents(tmp_path)
    assert exit_code(lambda: write(tmp_path / "out", "new", force=True, then=fault)) == code
    assert exit_code(lambda: write(tmp_path / "fresh", "new", then=fault)) == code
    assert message in capsys.readouterr().err
    assert (sorted(tmp_path.rglob("*")), contents(tmp_path)) == before


@pytest.mark.parametrize("failing_move", range(6))
def test_a_fault_while_moving_files_in_is_undone(tmp_path, monkeypatch, failing_move):
    write(tmp_path, "old")
    before, moves, replace = contents(tmp_path), iter(range(100)), Path.replace

    def faulty(source, target):
        if next(moves) == failing_move:
            raise OSError(errno.ENOSPC, "full")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", faulty)
    with pytest.raises(OSError, match="full"):
        write(tmp_path, "new", force=True)
    assert contents(tmp_path) == before


def test_a_result_that_appears_during_the_run_is_not_replaced(tmp_path):
    slow = OutputFolder(tmp_path, NAMES, force=False)
    write(tmp_path, "first")
    with pytest.raises(InputError, match="already holds"), slow.staging() as folder:
        (folder / "edges.tsv").write_text("second")
    assert contents(tmp_path)["edges.tsv"] == "first"


def test_force_never_reaches_outside_the_folder(tmp_path):
    (tmp_path / "outside.txt").write_text("mine")
    write(tmp_path / "out", "old")
    (tmp_path / "out" / MANIFEST).write_text(f"../outside.txt\n{tmp_path / 'outside.txt'}\n")
    write(tmp_path / "out", "new", force=True)
    assert (tmp_path / "outside.txt").read_text() == "mine"


def test_a_file_in_the_way_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        OutputFolder(tmp_path / "file" / "out", NAMES, force=True)


@pytest.mark.skipif(os.name == "nt", reason="POSIX modes")
def test_results_are_written_in_a_folder_with_the_usual_permissions(tmp_path):
    (tmp_path / "usual").mkdir()
    with OutputFolder(tmp_path / "out", ("a",), force=False).staging() as folder:
        assert folder.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_console_that_cannot_show_a_name_does_not_lose_the_fit(tmp_path, monkeypatch):
    names = [f"{name}_{side}" for name in ("\u03b1", "b", "c") for side in "LR"]
    scans = pd.DataFrame(np.random.default_rng(0).standard_normal((150, 6)), columns=names)
    scans.to_csv(tmp_path / "\u03b2.csv", index=False)
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert main(["symmetric", str(tmp_path / "\u03b2.csv"), "--out", str(tmp_path / "\u03b3")]) == 0
    console.flush()
    assert b"\\u03b3" in console.buffer.getvalue()
