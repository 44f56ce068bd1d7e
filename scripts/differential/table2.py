"""Table 2: differential edges recovered in small-world graphs."""

from diff_networks.experiments import simulation
from shared.reproduce import script


def main() -> None:
    with script(
        __file__,
        __doc__,
        replicates=100,
        add_arguments=simulation.add_small_world_arguments,
        differs=simulation.DIFFERS,
    ) as run:
        replicates = simulation.run_replicates(run, run.args.graph)
        run.table(simulation.table_cells(replicates), simulation.table_note(run, run.args.graph))


if __name__ == "__main__":
    main()
