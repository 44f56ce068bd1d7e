"""The page that shows every script's tables and figures beside the published numbers."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from shared import __version__
from shared.files import write_text
from shared.report.html import Image, fill
from shared.reproduce.shape import paper_shape, tally

PAPERS = {
    "granger": "Joint Granger networks (Manomaisaowapak and Songsiri)",
    "sparse_causal": "Sparse VAR (Haufe, Müller, Nolte and Krämer)",
    "symmetric": "Symmetric graphical lasso (Ranciati, Roverato and Luati)",
    "differential": "Differential networks across sites (Chen et al.)",
}


def write_index(results: Path, scripts: Sequence[Path], failures: Mapping[Path, str]) -> Path:
    """Write `results/index.html`. A script in `failures` shows its error, never an earlier run."""
    papers: dict[str, list[dict[str, Any]]] = {}
    for script in scripts:
        paper = script.parent.name
        item = {"name": f"scripts/{paper}/{script.name}", "id": f"{paper}-{script.stem}"}
        if script in failures:
            details = {"title": script.stem, "error": failures[script]}
        else:
            details = _read_record(results / paper / f"{script.stem}.json")
        papers.setdefault(PAPERS.get(paper, paper), []).append(item | details)
    page = fill("index.html", title="jointconn: the papers", papers=papers, version=__version__)
    write_text(results / "index.html", page)
    return results / "index.html"


def _read_record(path: Path) -> dict[str, Any]:
    record = json.loads(path.read_text(encoding="utf-8"))
    for output in record["outputs"]:
        file = path.with_name(output["file"] or path.name)
        if output["kind"] == "table":
            text = dict.fromkeys(("setting", "method", "metric", "published", "verdict"), str)
            missing = {"value": [""], "se": [""]}
            table = pd.read_csv(file, dtype=text, keep_default_na=False, na_values=missing)
            output |= {"blocks": paper_shape(table), "tally": tally(table)}
        elif output["kind"] == "figure":
            output["image"] = Image(output["text"], file.read_bytes())
    return dict(record, error="")
