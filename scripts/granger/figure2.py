"""Joint Granger paper, Figure 2: CGN against earlier methods, and its ROC curves."""

from granger_joint.experiments.figures import box_plots, roc_curves
from granger_joint.experiments.grids import mean_grid
from granger_joint.experiments.tables import figure_rows, score_rows
from shared.reproduce import script

SCENARIOS = {"common 10%": "differential 5%", "common 20%": "common 20%"}

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=2) as run:
        size = run.replicates, run.seed, run.jobs
        scores = score_rows(figure_rows("table2a"), *size)
        run.figure(box_plots(scores), f"Scores on the common part, n = {run.replicates}.", "a")
        grids = {
            (method, setting): mean_grid(scenario, method, *size)
            for method in ("CGN", "cvx-CGN")
            for setting, scenario in SCENARIOS.items()
        }
        run.figure(roc_curves(grids), f"Mean rates at 30 penalties, n = {run.replicates}.", "b")
