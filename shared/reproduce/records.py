"""The files of a script's run, in a folder of results or as recorded in data/regenerated."""

import json
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

from shared import __version__
from shared.errors import InputError
from shared.files import write_text
from shared.reproduce.catalog import ROOT
from shared.reproduce.cells import Cell

_KEY = ["setting", "method", "metric"]
_DIGITS = 6
# Another BLAS rounds differently, and an edge at the threshold may then go the other way. That
# moves a score far less than a new draw of the data does.
_CLOSE_IN_SD = 0.5


@dataclass(frozen=True)
class Store:
    """One paper's files in `folder`, each name with `prefix` before it."""

    folder: Path
    prefix: str = ""

    def path(self, name: str) -> Path:
        inside = Path(name)
        return self.folder / inside.with_name(self.prefix + inside.name)

    def record(self, script: str) -> dict[str, Any] | None:
        """What a script made and how, or None if it has not run."""
        return self._json(f"{script}.json")

    def record_of(self, item: str) -> dict[str, Any] | None:
        """The record of the script that wrote this table."""
        for path in sorted(self.folder.glob(f"{self.prefix}*.json")):
            record = json.loads(path.read_text(encoding="utf-8"))
            if any(output["file"] == f"{item}.csv" for output in record["outputs"]):
                return dict(record)
        return None

    def table(self, item: str) -> pd.DataFrame | None:
        path = self.path(f"{item}.csv")
        if not path.is_file():
            return None
        text = dict.fromkeys((*_KEY, "published", "verdict"), str)
        missing = {"value": [""], "se": [""]}
        return pd.read_csv(path, dtype=text, keep_default_na=False, na_values=missing)

    def scores(self, item: str) -> pd.DataFrame | None:
        """A row per cell and a column per replicate, NaN where the cell has no such replicate."""
        path = self.path(f"replicates/{item}.csv")
        if not path.is_file():
            return None
        text = dict.fromkeys(_KEY, str)
        table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
        return table.fillna(dict.fromkeys(_KEY, "")).set_index(_KEY).astype(float)

    def arrays(self, stem: str) -> dict[str, np.ndarray] | None:
        found = self._json(f"curves/{stem}.json")
        if found is None:
            return None
        return {name: np.array(values, dtype=float) for name, values in found.items()}

    def _json(self, name: str) -> dict[str, Any] | None:
        path = self.path(name)
        return dict(json.loads(path.read_text(encoding="utf-8"))) if path.is_file() else None


def recorded(paper: str, root: Path = ROOT) -> Store:
    return Store(root / "data" / "regenerated", f"{paper}_")


def keep(script: Path, results: Path) -> None:
    """Copy a script's full-size run from `results` to data/regenerated."""
    paper = script.parent.name
    source, target = Store(results / paper), recorded(paper, script.parents[2])
    record = source.record(script.stem)
    if record is None or record["quick"]:
        raise InputError(f"{results} holds no full run of {paper}/{script.stem} to record.")
    names = []
    for output in record["outputs"]:
        output.pop("check", None)  # it compared this run with the record that now goes
        if output["kind"] == "arrays":
            names.append(output["file"])
        elif output["kind"] == "table":
            names += [output["file"], f"replicates/{output['file']}"]
    for name in names:
        if source.path(name).is_file():
            write_text(target.path(name), source.path(name).read_text(encoding="utf-8"))
    write_text(target.path(f"{script.stem}.json"), json.dumps(record, indent=1) + "\n")


def scores_as_csv(cells: Sequence[Cell]) -> str:
    kept = [cell for cell in cells if cell.scores]
    index = pd.MultiIndex.from_tuples([cell.key for cell in kept], names=_KEY)
    table = pd.DataFrame([cell.scores for cell in kept], index=index)
    table.columns = pd.RangeIndex(1, table.shape[1] + 1)
    return table.to_csv(float_format=f"%.{_DIGITS}g", lineterminator="\n")


def arrays_as_json(arrays: Mapping[str, np.ndarray]) -> str:
    def rounded(values: Any) -> Any:
        if isinstance(values, list):
            return [rounded(value) for value in values]
        return float(f"{values:.{_DIGITS}g}") if np.isfinite(values) else None

    lines = [
        f"{json.dumps(name)}: {json.dumps(rounded(np.asarray(array, dtype=float).tolist()))}"
        for name, array in arrays.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def provenance(root: Path, jobs: int) -> dict[str, Any]:
    """The code and the libraries behind a run. The commit is empty outside a checkout."""
    commit = ""
    if (root / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--exclude=*", "--abbrev=10"]
        try:
            commit = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
        except OSError:
            commit = ""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    cores = joblib.effective_n_jobs(jobs)
    return {"cores": cores, "version": __version__, "commit": commit.strip(), **libraries}


class Check(NamedTuple):
    """How many of a run's replicate scores equal the recorded ones, are close, or are not."""

    equal: int
    close: int
    apart: int

    def sentence(self) -> str:
        text = f"{self.equal:,} of {sum(self):,} replicate scores equal the recorded ones"
        if self.close:
            text += f"; {self.close:,} are as close as another BLAS would explain"
        return f"{text}; {self.apart:,} DO NOT AGREE." if self.apart else f"{text}."


def check_replicates(scores: pd.DataFrame, kept: pd.DataFrame) -> Check:
    """Compare a run's scores, one by one, with the recorded scores of the same replicates."""
    ours, theirs = (table.to_numpy() for table in scores.align(kept, join="inner"))
    sd = kept.std(axis=1).reindex(scores.align(kept, join="inner")[0].index).to_numpy()
    both = ~np.isnan(ours) & ~np.isnan(theirs)
    equal = np.isclose(ours, theirs, rtol=1e-4, atol=1e-6)
    close = ~equal & (np.abs(ours - theirs) <= _CLOSE_IN_SD * sd[:, None])
    return Check(int(equal.sum()), int(close.sum()), int((both & ~equal & ~close).sum()))
