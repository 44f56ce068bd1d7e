"""One run of a script: its flags, its data, and the files that it writes."""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shared import __version__, datasets
from shared.cli.options import add_run_arguments, positive_integer
from shared.datasets import DataUnavailable, terms
from shared.errors import InputError
from shared.files import atomic_path
from shared.parallel import execution, one_blas_thread
from shared.reproduce.cells import Cell, compare, published
from shared.reproduce.shape import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run:
    """What a script's body works with. Files go to `out`, named after the script."""

    def __init__(self, file: str, description: str, args: argparse.Namespace) -> None:
        path = Path(file).resolve()
        self.paper, self.item, self._root = path.parent.name, path.stem, path.parents[2]
        self.args = args
        self.quick: bool = args.quick
        self.replicates: int = args.replicates
        self.jobs: int = args.jobs
        self.seed: int = args.seed
        self.out = Path(args.out or self._root / "results" / self.paper)
        self._title = " ".join(description.strip().split("\n\n")[0].split())
        self._outputs: list[dict[str, str]] = []

    def require(self, name: str) -> Path:
        """The data set's folder. It is downloaded if need be, once its terms are accepted."""
        try:
            return datasets.locate(name)
        except DataUnavailable:
            if not (self.args.accept_terms or terms.accepted(datasets.DATASETS[name])):
                raise
        return datasets.fetch(name, accept_terms=True)

    def table(self, cells: Iterable[Cell], note: str = "", item: str | None = None) -> None:
        """Print the cells beside the published ones, and write `<item>.csv`."""
        item = item or self.item
        table = compare(cells, published(self.paper, item, self._root))
        print("\n".join(filter(None, (self._title, as_text(table), note))) + "\n", flush=True)
        self._write(f"{item}.csv", table.to_csv(index=False, lineterminator="\n").encode())
        self._outputs.append({"kind": "table", "file": f"{item}.csv", "text": note})

    def figure(self, figure: "Figure", caption: str = "", suffix: str = "") -> None:
        """Write `<item><suffix>.png` and `.pdf`."""
        from shared.report.figures import render

        stem = self.item + suffix
        for kind, content in render(figure).items():
            self._write(f"{stem}.{kind}", content)
        print(f"Wrote {self.out / stem}.png and .pdf", flush=True)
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
        record: dict[str, Any] = {"title": self._title, "version": __version__}
        record |= {"quick": self.quick, "seed": self.seed, "outputs": self._outputs}
        self._write(f"{self.item}.json", json.dumps(record, indent=1).encode())

    def _write(self, name: str, content: bytes) -> None:
        """A quick run must not cost the user a long one, so a different earlier file is kept."""
        path = self.out / name
        if path.is_file() and (earlier := path.read_bytes()) != content:
            stamp = time.strftime("%Y%m%d-%H%M%S", time.localtime(path.stat().st_mtime))
            kept = self.out / "earlier" / f"{stamp}-{name}"
            with atomic_path(kept) as partial:
                partial.write_bytes(earlier)
            if path.suffix in (".csv", ".png"):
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
) -> Iterator[Run]:
    """Parse the flags of `scripts/<paper>/<item>.py`, and run the block as its body.

    If the block lacks data, the cells say `no data`. Finished replicates are kept in
    `<out>/.checkpoints`, where the other scripts of the paper and later runs find them.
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
    run = Run(file, description or "", args)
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
