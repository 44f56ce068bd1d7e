"""Sparse VAR paper, Figure 2: mean ROC curves of four methods, under three kinds of noise."""

from granger_joint.experiments.sparse_var_plots import draw_roc_curves
from granger_joint.experiments.sparse_var_study import collect_evidence
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=10) as run:
        run.figure(
            draw_roc_curves(collect_evidence(run.replicates, run.seed, run.jobs)),
            caption=f"The true positive rate at each false positive rate, averaged over the "
            f"{run.replicates} instances of Table 1. The true order is 5.",
        )
