"""Level and power of the Granger group tests, and bootstrap frequencies

The slower centrality test gets a fifth of --replicates, and the bootstrap a twentieth. The second
table needs ADHD-200.
"""

from granger_joint.experiments.group_tests import error_rate_cells, frequency_cells, real_scan_cells
from shared.datasets import adhd200
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=200, quick_replicates=4) as run:
        cells = error_rate_cells("edges", run.replicates, run.seed, run.jobs)
        cells += error_rate_cells("centrality", max(run.replicates // 5, 1), run.seed, run.jobs)
        cells += frequency_cells(max(run.replicates // 20, 1), run.seed, run.jobs)
        run.table(
            cells,
            note="Percent of cohorts in which a test at the 5% level flags an edge; then percent "
            "of resamples. 10 regions, 100 scans, 12 subjects a group unless stated.",
        )

        run.require("adhd200")
        cohort, table = adhd200.jlmdn_cohort()
        at_nyu = (table["site"] == "NYU").to_numpy()
        scans = [subject.stacked() for subject in cohort[at_nyu]]
        ages = table["age"][at_nyu].to_numpy()
        run.table(
            real_scan_cells(scans, ages, run.replicates, run.seed, run.jobs),
            note="Percent of draws that reject at the 5% level. NYU's children, 24 random "
            "regions, 35 children a group unless stated.",
            item="group_tests_real",
        )
