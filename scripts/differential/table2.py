"""Table 2: recovery of the differential edges of small-world graphs."""

from diff_networks.experiments import simulation
from shared.reproduce import script


def main() -> None:
    with script(
        __file__, __doc__, replicates=100, add_arguments=simulation.add_graph_argument
    ) as run:
        replicates = simulation.run_replicates(run, run.args.graph)
        run.table(
            simulation.table_cells(replicates), note=f"Graph: {run.args.graph}. {simulation.NOTE}"
        )


if __name__ == "__main__":
    main()
