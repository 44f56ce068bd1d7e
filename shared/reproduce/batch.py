"""Run many scripts, each in a process of its own, and say how far they are."""

import argparse
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib

from shared import datasets
from shared.datasets import DataUnavailable, terms

# The data sets that each folder's scripts use.
DATA = {
    "granger": ("adhd200", "atlases", "granger-networks"),
    "symmetric": ("adhd200", "nki", "atlases", "symmetric-example"),
    "differential": ("adhd200", "atlases"),
    "association": ("adhd200", "atlases"),
    "directed": ("adhd200", "netsim", "feedback"),
}


def get_data(scripts: Sequence[Path], args: argparse.Namespace) -> None:
    """Ask about terms once, before anything long starts."""
    for name in dict.fromkeys(name for s in scripts for name in DATA.get(s.parent.name, ())):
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


def run_scripts(scripts: Sequence[Path], args: argparse.Namespace) -> dict[Path, str]:
    """Run the scripts, each paper's in turn, and return the error output of those that failed."""
    papers = list(dict.fromkeys(script.parent for script in scripts))
    cores = joblib.effective_n_jobs(args.jobs)
    # Quick runs mostly import and compile, which takes one core, so the papers run side by side.
    side_by_side = 1 if args.full else min(cores, len(papers))
    failures: dict[Path, str] = {}
    finished: list[Path] = []
    interrupted, began = threading.Event(), time.perf_counter()

    def run_paper(folder: Path) -> None:
        for script in (script for script in scripts if script.parent == folder):
            if interrupted.is_set():
                return
            start = time.perf_counter()
            done = _run(script, args, cores // side_by_side, show=len(scripts) == 1)
            if done.returncode in (130, -signal.SIGINT):
                interrupted.set()
                raise KeyboardInterrupt
            if done.returncode:
                failures[script] = (done.stderr or f"exit code {done.returncode}")[-3000:]
                print(failures[script], file=sys.stderr)
            finished.append(script)
            state, now = "FAILED" if done.returncode else "done", time.perf_counter()
            print(
                f"[{len(finished)}/{len(scripts)}, {(now - began) / 60:.1f} min] "
                f"{folder.name}/{script.stem}: {state} in {now - start:.0f} s",
                flush=True,
            )

    with ThreadPoolExecutor(side_by_side) as pool:
        list(pool.map(run_paper, papers))
    return failures


def _run(
    script: Path, args: argparse.Namespace, jobs: int, show: bool
) -> subprocess.CompletedProcess[str]:
    flags = ["--out", args.out / script.parent.name, "--jobs", jobs, "--seed", args.seed]
    flags += [] if args.full else ["--quick"]
    flags += ["--replicates", args.replicates] if args.replicates else []
    flags += ["--scheduler", args.scheduler] if args.scheduler else []
    return subprocess.run(
        [sys.executable, str(script), *map(str, flags)],
        stdout=None if show else subprocess.DEVNULL,
        # A long script's progress bar goes to the terminal.
        stderr=None if args.full and sys.stderr.isatty() else subprocess.PIPE,
        text=True,
        errors="replace",
    )
