"""One run of a script: its flags, its data, and the files that it writes."""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from shared import datasets
from shared.cli.options import add_run_arguments, positive_integer
from shared.datasets import DataUnavailable, terms
from shared.errors import InputError
from shared.files import atomic_path
from shared.parallel import execution, one_blas_thread
from shared.reproduce import records
from shared.reproduce.catalog import default_results
from shared.reproduce.cells import Cell, compare, published
from shared.reproduce.scoreboard import best_result, cell_notes, check_one_verdict_each
from shared.reproduce.shape import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLAGS = ("quick", "replicates", "out", "accept_terms", "jobs", "seed", "scheduler")


class Run:
    """What a script's body works with. `script` makes it.

    Parameters
    ----------
    file : str
        The script's path, `scripts/<paper>/<item>.py`.
    description : str
        Its docstring. The first paragraph is the title.
    args : argparse.Namespace
        Its flags.
    differs : str, default=""
        In one line, why some of its cells differ from the paper's.

    Attributes
    ----------
    quick : bool
    replicates, jobs, seed : int
    out : pathlib.Path
        The folder for its files, which are named after the script.

    Examples
    --------
    >>> flags = argparse.Namespace(quick=True, replicates=2, jobs=1, seed=0, out="results")
    >>> Run("scripts/granger/table2a.py", "Table 2a", flags).item
    'table2a'
    """

    def __init__(
        self, file: str, description: str, args: argparse.Namespace, differs: str = ""
    ) -> None:
        path = Path(file).resolve()
        self.paper, self.item, self._root = path.parent.name, path.stem, path.parents[2]
        self.args = args
        self.quick: bool = args.quick
        self.replicates: int = args.replicates
        self.jobs: int = args.jobs
        self.seed: int = args.seed
        self.out = Path(args.out or default_results(self._root) / self.paper)
        self._title = " ".join(description.strip().split("\n\n")[0].split())
        self._outputs: list[dict[str, Any]] = []
        self._differs, self._started = differs, time.perf_counter()
        self._here = records.Store(self.out)
        self._recorded = records.recorded(self.paper, self._root)
        self._basis = ""  # where the next figure's numbers came from, if not from this run

    def require(self, name: str) -> Path:
        """The data set's folder. It is downloaded if need be, once its terms are accepted."""
        try:
            return datasets.locate(name)
        except DataUnavailable:
            if not (self.args.accept_terms or terms.accepted(datasets.DATASETS[name])):
                raise
        return datasets.fetch(name, accept_terms=True)

    def table(self, cells: Iterable[Cell], note: str = "", item: str | None = None) -> None:
        """Print the cells beside the published ones, and write `<item>.csv` and the replicates."""
        item, cells = item or self.item, list(cells)
        paper = published(self.paper, item, self._root)
        check_one_verdict_each(cells, paper)
        table, notes = compare(cells, paper), cell_notes(cells, paper)
        output = {"kind": "table", "file": f"{item}.csv", "text": note, "notes": notes}
        output["best"] = best_result(cells, paper)
        lines = [self._title, as_text(table, notes), note]
        if any(cell.scores for cell in cells):
            self._write(f"replicates/{item}.csv", records.scores_as_csv(cells).encode())
            if (check := self._check_replicates(item)) is not None:
                output["check"] = check._asdict()
                lines.append(check.sentence())
        print("\n".join(filter(None, lines)) + "\n", flush=True)
        self._write(f"{item}.csv", table.to_csv(index=False, lineterminator="\n").encode())
        self._outputs.append(output)

    def scores(self, item: str) -> pd.DataFrame:
        """A table's scores for a figure: a row per (setting, method, metric), a column a replicate.

        They are those in `out`, unless that run or this one is quick and a full one is recorded.
        """
        here, kept = self._here.scores(item), self._recorded.scores(item)
        full_here = here is not None and not (self._here.record_of(item) or {}).get("quick")
        if kept is not None and (self.quick or not full_here):
            self._basis = "Drawn from the recorded full-size run."
            return kept
        if here is None:
            raise DataUnavailable(f"This figure draws {item}'s replicates. Run that script first.")
        self._basis = "" if full_here else "Drawn from a quick run: too few replicates to judge by."
        return here

    def arrays(
        self, name: str, compute: Callable[[], Mapping[str, np.ndarray]]
    ) -> dict[str, np.ndarray]:
        """A figure's small arrays, such as mean curves. A quick run takes the recorded ones."""
        stem = f"{self.item}_{name}"
        usable = self.quick and self._same_options(self._recorded.record(self.item))
        if usable and (kept := self._recorded.arrays(stem)) is not None:
            self._basis = "Drawn from the recorded full-size run."
            return kept
        arrays = dict(compute())
        self._write(f"curves/{stem}.json", records.arrays_as_json(arrays).encode())
        self._outputs.append({"kind": "arrays", "file": f"curves/{stem}.json", "text": ""})
        self._basis = (
            "Drawn from a quick run: too few replicates to judge by." if self.quick else ""
        )
        return arrays

    def figure(self, figure: "Figure", caption: str = "", suffix: str = "") -> None:
        """Write `<item><suffix>.png` and `.pdf`."""
        from shared.report.figures import render

        stem = self.item + suffix
        for kind, content in render(figure).items():
            self._write(f"{stem}.{kind}", content)
        print(f"Wrote {self.out / stem}.png and .pdf", flush=True)
        caption = f"{caption} {self._basis}".strip()
        self._outputs.append({"kind": "figure", "file": f"{stem}.png", "text": caption})

    def no_data(self, reason: str) -> None:
        """Give every published cell the verdict `no data`, and say how to get the data."""
        paper = published(self.paper, self.item, self._root)
        written = any(output["file"] == f"{self.item}.csv" for output in self._outputs)
        if len(paper) and not written:
            keys = paper[["setting", "method", "metric"]].itertuples(index=False)
            self.table([Cell(*key, value=math.nan, n=0) for key in keys], note=reason)  # type: ignore[misc]
        else:
            print(f"{self._title}\nno data: {reason}", flush=True)
            self._outputs.append({"kind": "note", "file": "", "text": f"no data: {reason}"})

    def write_record(self) -> None:
        """`<item>.json` tells the index page what this run made, and how."""
        record = {"title": self._title, "differs": self._differs, "quick": self.quick}
        record |= {"seed": self.seed, "replicates": self.replicates, "options": self._options()}
        record |= {"seconds": round(time.perf_counter() - self._started, 1)}
        record |= {**records.provenance(self._root, self.jobs), "outputs": self._outputs}
        self._write(f"{self.item}.json", (json.dumps(record, indent=1) + "\n").encode())

    def _options(self) -> dict[str, str]:
        """The script's own flags, which may change what a seed draws."""
        return {name: str(value) for name, value in vars(self.args).items() if name not in _FLAGS}

    def _same_options(self, record: Mapping[str, Any] | None) -> bool:
        return record is not None and record["options"] == self._options()

    def _check_replicates(self, item: str) -> records.Check | None:
        record = self._recorded.record(self.item)
        here, kept = self._here.scores(item), self._recorded.scores(item)
        if record is None or here is None or kept is None:
            return None
        if record["seed"] != self.seed or not self._same_options(record):
            return None
        return records.check_replicates(here, kept)

    def _write(self, name: str, content: bytes) -> None:
        """A quick run must not cost the user a long one, so a different earlier file is kept."""
        path = self.out / name
        if path.is_file() and (earlier := path.read_bytes()) != content:
            stamp = time.strftime("%Y%m%d-%H%M%S", time.localtime(path.stat().st_mtime))
            kept = path.parent / "earlier" / f"{stamp}-{path.name}"
            with atomic_path(kept) as partial:
                partial.write_bytes(earlier)
            if path.suffix in (".csv", ".png") and path.parent == self.out:
                print(f"Kept the earlier {name} as {kept}", flush=True)
        with atomic_path(path) as partial:
            partial.write_bytes(content)


@contextmanager
def script(
    file: str,
    description: str | None,
    replicates: int = 1,
    quick_replicates: int = 1,
    add_arguments: Callable[[argparse.ArgumentParser], Any] | None = None,
    differs: str = "",
) -> Iterator[Run]:
    """Parse the flags of `scripts/<paper>/<item>.py`, and run the block as its body.

    If the block lacks data, the cells say `no data`. Finished replicates are kept in
    `<out>/.checkpoints`, where the other scripts of the paper and later runs find them.

    Parameters
    ----------
    file : str
        The script's `__file__`.
    description : str
        Its `__doc__`, whose first paragraph is the title.
    replicates, quick_replicates : int, default=1
        The number of replicates of a full run and of a quick one.
    add_arguments : callable, optional
        Adds the script's own flags to the parser.
    differs : str, default=""
        Why some cells differ from the paper's, as a clause to follow "3 differ:" on the scoreboard.

    Yields
    ------
    Run

    Examples
    --------
    >>> def main():
    ...     with script(__file__, __doc__, replicates=100, quick_replicates=3) as run:
    ...         run.table([Cell("any", "count", "replicates", run.replicates)])
    """
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument("--quick", action="store_true", help="a small run that shows the shape")
    parser.add_argument(
        "--replicates",
        type=positive_integer,
        metavar="N",
        help=f"default: {replicates}, or {quick_replicates} with --quick",
    )
    parser.add_argument("--out", metavar="DIR", help="default: results/<paper>")
    parser.add_argument(
        "--accept-terms", action="store_true", help="accept the terms of the data, and download it"
    )
    add_run_arguments(parser)
    if add_arguments is not None:
        add_arguments(parser)
    args = parser.parse_args()
    args.replicates = args.replicates or (quick_replicates if args.quick else replicates)
    run = Run(file, description or "", args, differs)
    try:
        with execution(args.scheduler, run.out / ".checkpoints"), one_blas_thread():
            yield run
    except DataUnavailable as error:
        run.no_data(str(error))
    except InputError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        print("Interrupted. The same command continues from here.", file=sys.stderr)
        sys.exit(130)
    run.write_record()
