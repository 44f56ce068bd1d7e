"""Level and power of the group tests, and bootstrap frequencies, on simulated cohorts (ours).

The slower centrality test gets a quarter of --replicates, and the bootstrap a twentieth.
"""

from granger_joint.experiments.group_tests import error_rate_cells, frequency_cells
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=400, quick_replicates=4) as run:
        cells = error_rate_cells("edges", run.replicates, run.seed, run.jobs)
        cells += error_rate_cells("centrality", max(run.replicates // 4, 1), run.seed, run.jobs)
        cells += frequency_cells(max(run.replicates // 20, 1), run.seed, run.jobs)
        run.table(
            cells,
            note="Percent of cohorts in which a test at the 5% level flags an edge; then percent "
            "of resamples. 10 regions, 100 scans, 12 subjects a group unless stated.",
        )
