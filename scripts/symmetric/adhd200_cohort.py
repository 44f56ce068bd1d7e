"""Beyond the paper: symmetry in children with and without ADHD, at two sites.

--replicates is the number of shuffles that check the test's level.
"""

from shared.reproduce import script
from symmetric_glasso import plots
from symmetric_glasso.experiments import adhd_cohort


def main() -> None:
    with script(__file__, __doc__, replicates=2000, quick_replicates=100) as run:
        run.require("adhd200")
        cohort, table = adhd_cohort.children(per_cell=3 if run.quick else None)
        fit = adhd_cohort.fit_children(cohort, table, run.seed, run.jobs)
        cells = adhd_cohort.findings(fit) + adhd_cohort.level(fit, run.replicates, run.seed)
        if not run.quick:
            cells.append(adhd_cohort.reliability(cohort, table, run.jobs))
        note = f"{len(cohort)} children; score-driven filter, adaptive weights, eBIC."
        run.table(cells, note=note)
        run.figure(plots.plot_symmetry_index(fit.subjects_), f"The symmetry index. {note}")
        ties = plots.plot_ties(fit.tie_frequency_, fit.regions_, fit.pairs_)
        run.figure(ties, f"Darker edges and vertices are tied more often. {note}", "_ties")


if __name__ == "__main__":
    main()
