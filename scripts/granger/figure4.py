"""Joint Granger paper, Figure 4: FGN against earlier methods, and the density of its models."""

from granger_joint.experiments.figures import box_plots, density_histograms
from granger_joint.experiments.grids import mean_grid
from granger_joint.experiments.tables import figure_rows, score_rows
from shared.reproduce import script

SCENARIOS = {"differential 1%": "similar 1%", "differential 5%": "similar 5%"}

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=1) as run:
        scores = score_rows(figure_rows("table2d"), run.replicates, run.seed, run.jobs)
        run.figure(box_plots(scores), f"Scores on all edges, n = {run.replicates}.", "a")
        grids = {
            setting: {m: mean_grid(scenario, m, 1, run.seed, run.jobs) for m in ("FGN", "cvx-FGN")}
            for setting, scenario in SCENARIOS.items()
        }
        run.figure(density_histograms(grids), "The 900 grid points of one replicate.", "b")
