"""Beyond the paper: recovery of edges and ties with adaptive weights"""

from shared.reproduce import script
from symmetric_glasso.experiments.recovery import recovery

NOTE = (
    "A and B come from Table 2's fitted generator; nothing was tuned on `sparse`. `oracle` takes "
    "its penalties from the truth. Tie F1 counts vertices and edges, as the paper does."
)


def main() -> None:
    with script(__file__, __doc__, replicates=10, quick_replicates=1) as run:
        run.table(recovery(run.replicates, run.seed, run.jobs), note=NOTE)


if __name__ == "__main__":
    main()
