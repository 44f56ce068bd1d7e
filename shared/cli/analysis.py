"""The shell around every method's command: read, fit, and write the result."""

import argparse
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shared.cli.inputs import add_input_arguments
from shared.cli.options import add_output_arguments, add_run_arguments
from shared.cli.output import OutputFolder
from shared.report.helper import Helper, rare_collections
from shared.shell import join

if TYPE_CHECKING:
    from shared.cli.study import Study
    from shared.report import Analysis
    from shared.report.writing import Inputs

_RESULT = ("edges.tsv", "result.npz", "report.html", "exports")
_CHECKPOINTS = ".unfinished"


def add_analysis_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser)
    add_run_arguments(parser)
    add_input_arguments(parser)


def run_analysis(
    args: argparse.Namespace, analyse: Callable[["Study", argparse.Namespace], "Analysis"]
) -> None:
    output = OutputFolder(Path(args.out), _RESULT, args.force)
    checkpoints = output.path / _CHECKPOINTS

    def say(text: str) -> None:
        if not args.quiet:
            print(text, flush=True)

    with (
        rare_collections(),
        _helper(args.jobs, analyse) as helper,
        _reported_warnings() as messages,
    ):
        from shared.cli.study import load_study
        from shared.parallel import execution, one_blas_thread

        study = load_study(args)
        say(study.summary())
        with execution(args.scheduler, checkpoints), one_blas_thread():
            analysis = analyse(study, args)

        from shared.report.writing import write_results

        inputs = _inputs(analysis.study or study, args)
        with output.staging() as folder, one_blas_thread():
            write_results(analysis, inputs, messages, folder, helper)
    shutil.rmtree(checkpoints, ignore_errors=True)
    say(str(analysis.result.summary()))
    if analysis.finding:
        say(f"\n{analysis.finding}\n")
    elif not any(network.n_edges for network in analysis.result.networks()):
        say(f"The network is empty. {analysis.why_empty}")
    say(f"Wrote edges.tsv, result.npz, report.html and exports/ in {output.path}")


def _helper(jobs: int, analyse: Callable[..., "Analysis"]) -> Helper:
    """A second process pays if there is a core for it, and matplotlib is yet to be loaded."""
    cores = (os.cpu_count() or 1) if jobs == -1 else jobs
    package = str(getattr(analyse, "__module__", "shared")).partition(".")[0]
    return Helper(cores > 1 and "matplotlib.figure" not in sys.modules, [f"{package}.plots"])


def _inputs(study: "Study", args: argparse.Namespace) -> "Inputs":
    import pandas as pd

    from shared.report.acquisition import describe_data
    from shared.report.writing import Inputs

    dropped = pd.DataFrame(list(study.dropped_regions.items()), columns=["region", "reason"])
    tables = {"read": study.read, "left_out": study.left_out, "dropped_regions": dropped}
    tables = {**study.quality.tables, **tables}
    if len(study.cohort) == 1:
        del tables["quality_groups"]
    return Inputs(
        join(args.command_line),
        study.summary(),
        {name: table for name, table in tables.items() if len(table)},
        study.regions_table,
        study.quality.captions,
        describe_data(study, args),
    )


@contextmanager
def _reported_warnings() -> Iterator[list[str]]:
    """Print each distinct warning once, as a plain line, and collect it for the report."""
    from tqdm import tqdm

    messages: list[str] = []

    def show(message: Warning | str, category: type[Warning], *location: Any) -> None:
        for_developers = (DeprecationWarning, PendingDeprecationWarning, FutureWarning)
        if str(message) not in messages and not issubclass(category, for_developers):
            messages.append(str(message))
            tqdm.write(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        # The report needs them even where the environment silences warnings.
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield messages
