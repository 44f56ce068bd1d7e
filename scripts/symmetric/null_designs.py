"""Beyond the paper: the tests' level when the groups' runs differ

--replicates is the number of random draws of the groups.
"""

from shared.reproduce import script
from symmetric_glasso.experiments import adhd_cohort, real_scans

NOTE = (
    "NYU's controls are split at random, so 5% of the tests should reject. The cases' runs are "
    "halved or censored. `matched lengths` is the default, and `whole runs` turns it off."
)


def main() -> None:
    with script(__file__, __doc__, replicates=100, quick_replicates=10) as run:
        run.require("adhd200")
        cohort, table = adhd_cohort.children()
        controls = cohort.take((table["site"] == "NYU") & (table["group"] == "control"))
        chosen = controls.take(range(8 if run.quick else 70))
        run.table(real_scans.null_designs(chosen, run.replicates, run.seed, run.jobs), note=NOTE)


if __name__ == "__main__":
    main()
