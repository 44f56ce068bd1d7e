"""Joint Granger paper, Figure 3: DGN against earlier methods, by density and number of models."""

from granger_joint.experiments.figures import box_plots
from granger_joint.experiments.tables import figure_rows, score_rows
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=1) as run:
        for panel, item in (("a", "table2b"), ("b", "table2c")):
            scores = score_rows(figure_rows(item), run.replicates, run.seed, run.jobs)
            run.figure(box_plots(scores), f"Scores on all edges, n = {run.replicates}.", panel)
