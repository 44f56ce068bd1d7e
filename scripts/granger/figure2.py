"""Figure 2: CGN against earlier methods, and its ROC curves"""

from functools import partial

from granger_joint.experiments.figures import box_plots, roc_curves
from granger_joint.experiments.grids import mean_grid
from granger_joint.experiments.tables import boxes
from shared.reproduce import script

SCENARIOS = {"common 10%": "differential 5%", "common 20%": "common 20%"}
RATES = ("common FPR", "common TPR")

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=2) as run:
        scores = boxes("table2a", run.scores("table2a"))
        run.figure(box_plots(scores), "The replicates of Table 2a, on the common part.", "a")
        size = run.replicates, run.seed, run.jobs
        grids = {
            (method, setting): run.arrays(
                f"{method}_{number}", partial(mean_grid, scenario, method, RATES, *size)
            )
            for method in ("CGN", "cvx-CGN")
            for number, (setting, scenario) in enumerate(SCENARIOS.items(), start=1)
        }
        run.figure(roc_curves(grids), "Mean rates on the common part, at 30 penalties.", "b")
