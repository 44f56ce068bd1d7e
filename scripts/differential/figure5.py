"""Figure 5: each method's top 20 edges at the NYU site of ADHD-200."""

from diff_networks.experiments.adhd import write_top_edges
from shared.reproduce import script


def main() -> None:
    with script(__file__, __doc__) as run:
        write_top_edges(run, "NYU")


if __name__ == "__main__":
    main()
