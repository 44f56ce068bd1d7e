"""Beyond the paper: false edges in cohorts that have no effect."""

from diff_networks.experiments.harder import null_cells, null_replicate
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import script

NOTE = (
    "Percent of cohorts, at the 5% level. They have the paper's size and hub graph, and as there, "
    "the groups differ in their autocorrelation."
)


def main() -> None:
    with script(__file__, __doc__, replicates=100, quick_replicates=2) as run:
        replicates = parallel_map(
            null_replicate,
            spawn_seeds(run.seed, run.replicates),
            n_jobs=run.jobs,
            description="cohorts",
            verbose=True,
            prefer="processes",
            resumable=True,
        )
        run.table(null_cells(replicates), NOTE)


if __name__ == "__main__":
    main()
