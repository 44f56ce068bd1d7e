"""Figure 4: FGN against earlier methods, and the density of its models"""

from functools import partial

from granger_joint.experiments.figures import box_plots, density_histograms
from granger_joint.experiments.grids import mean_grid
from granger_joint.experiments.tables import boxes
from shared.reproduce import script

SCENARIOS = {"differential 1%": "similar 1%", "differential 5%": "similar 5%"}

if __name__ == "__main__":
    with script(__file__, __doc__) as run:
        caption = "The replicates of Table 2d, on all edges, each method in the authors' way."
        run.figure(box_plots(boxes("table2d", run.scores("table2d"))), caption, "a")
        grids = {setting: {} for setting in SCENARIOS}
        for number, (setting, scenario) in enumerate(SCENARIOS.items(), start=1):
            for method in ("FGN", "cvx-FGN"):
                compute = partial(mean_grid, scenario, method, ["density"], 1, run.seed, run.jobs)
                grids[setting][method] = run.arrays(f"{method}_{number}", compute)
        run.figure(density_histograms(grids), "The 900 grid points of one replicate.", "b")
