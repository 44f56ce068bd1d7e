"""Joint Granger paper, Figure 5: convex against non-convex penalties, at order 3."""

from granger_joint.experiments.figures import box_plots
from granger_joint.experiments.tables import figure_rows, score_rows
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=2) as run:
        scores = score_rows(figure_rows("table2e"), run.replicates, run.seed, run.jobs)
        caption = (
            f"CGN is scored on the common part, the others on all edges; n = {run.replicates}."
        )
        run.figure(box_plots(scores), caption)
