"""Table 1: recovery of the differential edges of hub graphs."""

from diff_networks.experiments import simulation
from shared.reproduce import script


def main() -> None:
    with script(__file__, __doc__, replicates=100) as run:
        replicates = simulation.run_replicates(run, "hub")
        run.table(simulation.table_cells(replicates), note=simulation.NOTE)


if __name__ == "__main__":
    main()
