"""Figure 8: F1 of the convex DGN over both penalties, part by part"""

from functools import partial

from granger_joint.experiments.figures import f1_maps
from granger_joint.experiments.grids import mean_grid
from granger_joint.penalties import DifferentialPenalty
from shared.reproduce import script

SCENARIOS = {5: "differential 5%", 50: "50 models"}
PARTS = ("common F1", "differential F1")

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=20, quick_replicates=1) as run:
        size = run.replicates, run.seed, run.jobs
        grids = {
            f"K = {k}": run.arrays(f"k{k}", partial(mean_grid, scenario, "cvx-DGN", PARTS, *size))
            for k, scenario in SCENARIOS.items()
        }
        caption = "Mean F1 over replicates. The dot marks the best penalties for each part."
        run.figure(f1_maps(grids, DifferentialPenalty.decades), caption)
