"""Joint Granger paper, Figure 8: F1 of the convex DGN over both penalties, part by part."""

from granger_joint.experiments.figures import f1_maps
from granger_joint.experiments.grids import mean_grid
from granger_joint.penalties import DifferentialPenalty
from shared.reproduce import script

SCENARIOS = {"K = 5": "differential 5%", "K = 50": "50 models"}

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=1) as run:
        grids = {
            setting: mean_grid(scenario, "cvx-DGN", run.replicates, run.seed, run.jobs)
            for setting, scenario in SCENARIOS.items()
        }
        caption = f"Mean F1, n = {run.replicates}. The dot marks the best penalties for each part."
        run.figure(f1_maps(grids, DifferentialPenalty.decades), caption)
