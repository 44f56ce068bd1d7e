"""Beyond the paper: false edges when one group's runs are shorter."""

import argparse

from diff_networks.experiments.run_lengths import draw, level_cells, measure_children
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import script

NOTE = (
    "Percent of draws of 70 real scans with random labels, at the 5% level. The estimator refuses "
    "a measure that depends on length, such as partial, where the runs differ by more than 5%."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--features", nargs="+", default=["debiased"], help="default: debiased")


def main() -> None:
    with script(__file__, __doc__, 100, quick_replicates=2, add_arguments=add_arguments) as run:
        run.require("adhd200")
        networks = measure_children(run.args.features, run.seed, run.jobs)
        seeds = spawn_seeds(run.seed, run.replicates)
        draws = parallel_map(draw, seeds, (networks,), run.jobs, "draws", verbose=True)
        run.table(level_cells(draws), NOTE)


if __name__ == "__main__":
    main()
