"""Age, sex and ADHD in 369 children, beside the usual tests."""

from diff_networks.experiments.association_known import known_cells
from diff_networks.experiments.association_peers import NO_MOTION, children
from shared.reproduce import script

NOTE = (
    "Among 6,670 edges, at the 5% level. Each trait is adjusted for the site and the other two. "
    "Same sign: of the edges of one site, those whose correlation (or tangent) changes in the same "
    f"direction at the other. {NO_MOTION} Motion differs with age, sex and ADHD."
)


def main() -> None:
    with script(__file__, __doc__) as run:
        run.require("adhd200")
        run.table(known_cells(*children(), run.seed, run.jobs), NOTE)


if __name__ == "__main__":
    main()
