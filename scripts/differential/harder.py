"""Beyond the paper: where joining the sites pays, and where not."""

from diff_networks.experiments.harder import recovery_cells, recovery_replicate
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import script

NOTE = (
    "Percent over all three sites, except the count of false edges. 'best' is at the threshold "
    "that maximises TPR + TDR, which needs the truth. The t tests do not adjust for the confounder."
)


def main() -> None:
    with script(__file__, __doc__, replicates=10) as run:
        replicates = parallel_map(
            recovery_replicate,
            spawn_seeds(run.seed, run.replicates),
            n_jobs=run.jobs,
            description="replicates",
            verbose=True,
            prefer="processes",
            resumable=True,
        )
        run.table(recovery_cells(replicates), NOTE)


if __name__ == "__main__":
    main()
