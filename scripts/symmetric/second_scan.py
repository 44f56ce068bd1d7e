"""Beyond the paper: what carries over to a child's second scan

--replicates is the number of children, of the 10 who have two runs.
"""

from shared.reproduce import script
from symmetric_glasso.experiments import real_scans

NOTE = (
    "NYU children whose first run failed quality control. The log-likelihood is per scan and "
    "region, of standardised runs. `plain` is the graphical lasso, and `best` is in hindsight."
)


def main() -> None:
    with script(__file__, __doc__, replicates=10, quick_replicates=1) as run:
        run.require("adhd200")
        children = real_scans.scanned_twice()
        cells = real_scans.prediction(children[: run.replicates], run.jobs)
        run.table(cells + real_scans.between_scans(children, run.jobs), note=NOTE)


if __name__ == "__main__":
    main()
