"""Run every paper's scripts, and write one page with ours beside the published numbers."""

import argparse
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib

from shared import datasets
from shared.cli.main import exit_code
from shared.cli.options import add_run_arguments
from shared.datasets import DataUnavailable, terms
from shared.reproduce.index import PAPERS, write_index

SCRIPTS = Path(__file__).resolve().parent
DATA = ("adhd200", "nki", "atlases", "granger-networks", "symmetric-example")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--full", action="store_true", help="the papers' sizes (takes hours)")
    parser.add_argument("--paper", action="append", choices=paper_folders(), help="only this one")
    parser.add_argument("--out", type=Path, default=SCRIPTS.parent / "results", metavar="DIR")
    parser.add_argument("--accept-terms", action="store_true", help="accept the data's terms")
    parser.add_argument("--from", dest="source", metavar="FOLDER", help="a local copy of the data")
    add_run_arguments(parser)
    return parser.parse_args()


def paper_folders() -> list[str]:
    found = sorted({path.parent.name for path in SCRIPTS.glob("*/[!_]*.py")})
    return [paper for paper in dict.fromkeys([*PAPERS, *found]) if paper in found]


def scripts_of(paper: str) -> list[Path]:
    """Tables first: the figures reuse their replicates."""
    scripts = (SCRIPTS / paper).glob("[!_]*.py")
    return sorted(scripts, key=lambda path: (not path.stem.startswith("table"), path.stem))


def get_data(args: argparse.Namespace) -> None:
    """Ask about terms once, before anything long starts."""
    for name in DATA:
        try:
            datasets.locate(name)
        except DataUnavailable:
            dataset = datasets.DATASETS[name]
            print(terms.describe(dataset), file=sys.stderr)
            try:
                if not (args.accept_terms or terms.accepted(dataset)):
                    terms.ask(dataset)
                datasets.fetch(name, accept_terms=True, source=args.source, show_terms=False)
            except DataUnavailable as error:
                print(f"  Going on without it. {error}", file=sys.stderr)


def run_paper(paper: str, args: argparse.Namespace, jobs: int) -> dict[Path, str]:
    """Run one paper's scripts in turn, and return the error output of those that failed."""
    flags = ["--out", str(args.out / paper), "--jobs", str(jobs), "--seed", str(args.seed)]
    flags += [] if args.full else ["--quick"]
    flags += ["--scheduler", args.scheduler] if args.scheduler else []
    failures = {}
    for script in scripts_of(paper):
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, script, *flags], capture_output=not args.full, text=True
        )
        if done.returncode in (130, -signal.SIGINT):
            raise KeyboardInterrupt
        if done.returncode:
            failures[script] = (done.stderr or f"exit code {done.returncode}")[-3000:]
            print(failures[script], file=sys.stderr)
        state = "FAILED" if done.returncode else "done"
        print(f"{paper}/{script.stem}: {state} in {time.perf_counter() - start:.0f} s", flush=True)
    return failures


def main() -> None:
    args = parse_arguments()
    get_data(args)
    papers = args.paper or paper_folders()
    cores = joblib.effective_n_jobs(args.jobs)
    # Quick runs mostly import and compile, which takes one core, so the papers run side by side.
    side_by_side = 1 if args.full else min(cores, len(papers))
    with ThreadPoolExecutor(side_by_side) as pool:
        runs = pool.map(lambda paper: run_paper(paper, args, cores // side_by_side), papers)
        failures = {script: error for run in runs for script, error in run.items()}
    scripts = [script for paper in papers for script in scripts_of(paper)]
    print(f"Wrote {write_index(args.out, scripts, failures)}")
    if failures:
        sys.exit(f"{len(failures)} of {len(scripts)} scripts failed.")


if __name__ == "__main__":
    sys.exit(exit_code(main))
