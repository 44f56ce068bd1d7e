"""Ours: F1 of the returned networks, by the paper's settings and ours

The paper scores whole ROC curves, and has no such table.
"""

from granger_joint.experiments.sparse_var_study import f1_cells
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=30, quick_replicates=2) as run:
        run.table(
            f1_cells(run.replicates, run.seed, run.jobs),
            note="Percent, on the systems of Table 1 at their true order.",
        )
