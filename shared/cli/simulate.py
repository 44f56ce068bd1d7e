"""`jointconn simulate`."""

import argparse
from pathlib import Path

from shared.cli.options import add_output_arguments, add_seed_argument
from shared.cli.output import OutputFolder
from shared.shell import join

HELP = "write a small example cohort with a participants table"
EXAMPLE = "jointconn simulate --out cohort"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser)
    add_seed_argument(parser)


def run(args: argparse.Namespace) -> None:
    from shared.example import describe_truth, example_cohort

    series, participants = example_cohort(args.seed)
    tables = {"participants.tsv": participants}
    tables |= {f"{subject}_timeseries.tsv": table for subject, table in series.items()}
    output = OutputFolder(Path(args.out), (*tables, "README.md"), args.force)
    with output.staging() as folder:
        for name, table in tables.items():
            table.round(5).to_csv(folder / name, sep="\t", index=False, lineterminator="\n")
        (folder / "README.md").write_text(describe_truth(), encoding="utf-8")
    if not args.quiet:
        cohort = join([args.out, "--participants", str(output.path / "participants.tsv")])
        print(
            f"Wrote {len(series)} simulated subjects to {output.path}; its README.md lists the "
            f"true edges. Try:\n  jointconn granger {cohort} --group group --out results/example\n"
            f"  jointconn associate {cohort} --outcome score --out results/score"
        )
