"""Classification of ADHD on 80:20 splits of two sites."""

from diff_networks.experiments import adhd, classification
from shared.reproduce import script

DIFFERS = "the published errors are probably due to screening before the split"


def main() -> None:
    with script(__file__, __doc__, replicates=100, differs=DIFFERS) as run:
        children = adhd.load_children(run)
        note = (
            f"{len(children.y)} children. Errors are in percent, and the AUC is within site. The "
            "splits share their children, so the standard errors are those of the splitting "
            "alone. The rows screened before the split are wrong on purpose."
        )
        run.table(classification.table_cells(classification.run_splits(children, run)), note)


if __name__ == "__main__":
    main()
