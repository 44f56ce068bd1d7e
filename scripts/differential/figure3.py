"""Figure 3: precision against recall in small-world graphs."""

from diff_networks.experiments.figures import write_curves
from diff_networks.experiments.simulation import add_small_world_arguments
from shared.reproduce import script


def main() -> None:
    with script(__file__, __doc__, replicates=100, add_arguments=add_small_world_arguments) as run:
        write_curves(run, run.args.graph, "table2")


if __name__ == "__main__":
    main()
