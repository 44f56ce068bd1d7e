"""Beyond the paper: symmetry in children with and without ADHD"""

import argparse

from shared.reproduce import script
from symmetric_glasso import plots
from symmetric_glasso.experiments import adhd_cohort


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--criterion", choices=("ebic", "bic", "cv"), default="ebic")


def main() -> None:
    with script(__file__, __doc__, add_arguments=add_arguments) as run:
        run.require("adhd200")
        cohort, table = adhd_cohort.children()
        if run.quick:
            cohort, table = adhd_cohort.first(cohort, table, per_cell=3)
        fit = adhd_cohort.cohort_model(run.args.criterion, run.seed, run.jobs)
        fit.fit(cohort, table["group"], table["site"])
        note = (
            f"{len(cohort)} children; score-driven filter, adaptive weights, {run.args.criterion}."
        )
        run.table(adhd_cohort.findings(fit), note=note)
        run.figure(plots.plot_symmetry_index(fit.subjects_), f"The symmetry index. {note}")
        similarity = plots.plot_symmetry_index(fit.subjects_, "similarity")
        run.figure(similarity, f"The similarity of the hemispheres. {note}", "_similarity")
        ties = plots.plot_ties(fit.tie_frequency_, fit.regions_, fit.pairs_)
        run.figure(ties, f"Darker edges and vertices are tied more often. {note}", "_ties")


if __name__ == "__main__":
    main()
