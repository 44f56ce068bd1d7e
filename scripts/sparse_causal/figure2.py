"""Figure 2: mean ROC curves of four methods, under three kinds of noise"""

from granger_joint.experiments.sparse_var_plots import draw_roc_curves
from granger_joint.experiments.sparse_var_study import collect_evidence, mean_curves
from shared.reproduce import script

CAPTION = (
    "The true positive rate at each false positive rate, averaged over the instances of Table 1. "
    "The true order is 5."
)

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=10) as run:
        size = run.replicates, run.seed, run.jobs
        curves = run.arrays("roc", lambda: mean_curves(collect_evidence(*size)))
        run.figure(draw_roc_curves(curves), CAPTION)
