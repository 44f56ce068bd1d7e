"""False findings in real scans where the outcome has no effect."""

from diff_networks.experiments.association_null import DESIGNS, null_cells, null_replicate
from diff_networks.experiments.association_peers import children
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import script

NOTE = (
    "Percent of draws with any finding, at the 5% level. Of 100 draws, a valid test gives more "
    "than 9 in about 3% of cells. Halves of one run stand in for relatives and for sessions. The "
    "peers adjust by straight lines, and take relatives and sessions between people as independent."
)


def main() -> None:
    with script(__file__, __doc__, replicates=100, quick_replicates=1) as run:
        run.require("adhd200")
        data, seeds, cells = children(), spawn_seeds(run.seed, run.replicates), []
        for design in DESIGNS:
            replicates = parallel_map(
                null_replicate,
                [(design, seed) for seed in seeds],
                data,
                run.jobs,
                description=design,
                verbose=True,
                resumable=True,
            )
            cells += null_cells(design, replicates)
        run.table(cells, NOTE)


if __name__ == "__main__":
    main()
