"""Figure 2: precision against recall in hub graphs."""

from diff_networks.experiments.figures import write_curves
from diff_networks.experiments.simulation import add_generator_argument
from shared.reproduce import script


def main() -> None:
    with script(__file__, __doc__, replicates=100, add_arguments=add_generator_argument) as run:
        write_curves(run, "hub", "table1")


if __name__ == "__main__":
    main()
