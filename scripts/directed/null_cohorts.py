"""Granger arrows when no region influences another, and when one does

Each null cohort has 116 regions and 172 scans. The model itself is slow, so it is fitted to the
first cohort of each kind only. The last table needs ADHD-200.
"""

import numpy as np

from granger_joint.experiments import supported_arrows
from shared.datasets import adhd200
from shared.reproduce import script

NOTE = (
    "Percent of cohorts in which any pair of regions passes the support test, fitted or not; and "
    "the arrows that the differential model draws on two pooled groups of 9. All are false."
)

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=50, quick_replicates=2) as run:
        options = (run.seed, run.jobs)
        run.table(supported_arrows.null_cells(None, run.replicates, 1, *options), NOTE)
        run.table(
            supported_arrows.true_var_cells(min(run.replicates, 20), *options),
            "F1 in percent on a true sparse VAR(1) of 20 regions.",
            item="null_cohorts_true_var",
        )

        run.require("adhd200")
        cohort, table = adhd200.jlmdn_cohort()
        controls = cohort[((table["site"] == "NYU") & (table["label"] == 0)).to_numpy()]
        scans = [subject.stacked() for subject in controls]
        correlation = np.mean([np.corrcoef(series.T) for series in scans], axis=0)
        cells = supported_arrows.null_cells(correlation, run.replicates, 1, *options)
        cells += supported_arrows.reversed_scan_cells("NYU", scans, run.replicates, *options)
        run.table(cells, NOTE, item="null_cohorts_real")
