"""Table 1: differential edges recovered in hub graphs."""

from diff_networks.experiments import simulation
from shared.reproduce import script


def main() -> None:
    with script(
        __file__,
        __doc__,
        replicates=100,
        add_arguments=simulation.add_generator_argument,
        differs=simulation.DIFFERS,
    ) as run:
        replicates = simulation.run_replicates(run, "hub")
        run.table(simulation.table_cells(replicates), simulation.table_note(run, "hub"))


if __name__ == "__main__":
    main()
