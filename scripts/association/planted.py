"""Edges planted in real scans, beside the usual tests."""

from diff_networks.experiments.association_peers import children
from diff_networks.experiments.association_planted import SETTINGS, planted_cells, planted_replicate
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import script

NOTE = (
    "30 cases and 30 controls at each of two sites, at a false discovery rate of 5%. Only the "
    "planted edges differ in correlation, but in a tangent they also move their neighbours a "
    "little. Any finding: our overall test, or any edge of a peer."
)


def main() -> None:
    with script(__file__, __doc__, replicates=15, quick_replicates=1) as run:
        run.require("adhd200")
        data, seeds, cells = children(), spawn_seeds(run.seed, run.replicates), []
        for setting in SETTINGS:
            replicates = parallel_map(
                planted_replicate,
                [(setting, seed) for seed in seeds],
                data,
                run.jobs,
                description=setting,
                verbose=True,
                resumable=True,
            )
            cells += planted_cells(setting, replicates)
        run.table(cells, NOTE)


if __name__ == "__main__":
    main()
