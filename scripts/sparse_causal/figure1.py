"""Figure 1: one noiseless system, and each method's estimate"""

from granger_joint import SparseVAR
from granger_joint.experiments.sparse_var_plots import draw_influence
from granger_joint.experiments.sparse_var_study import PAPER_SETTINGS
from granger_joint.sparse_var.simulate import simulate_sparse_var
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__) as run:
        system = simulate_sparse_var("none", random_state=run.seed)
        fits = {
            name: SparseVAR(order=5, random_state=run.seed, **settings).fit(system.series)
            for name, settings in {**PAPER_SETTINGS, "Default (ours)": {}}.items()
        }
        run.figure(
            draw_influence(system, fits),
            caption="Top: what each method thresholds. Bottom: the network. As in the paper, "
            "penalties have the least 10-fold cross-validation error, the ridge tests are at 5% "
            "and Granger scores are cut at 0.5. The last column is SparseVAR's default.",
        )
