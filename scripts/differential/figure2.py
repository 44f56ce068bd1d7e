"""Figure 2: precision against recall on hub graphs, from the replicates of Table 1."""

from diff_networks.experiments import simulation
from diff_networks.plots import draw_precision_recall
from shared.reproduce import script


def main() -> None:
    with script(__file__, __doc__, replicates=100) as run:
        replicates = simulation.run_replicates(run, "hub")
        caption = f"The mean of {run.replicates} replicates."
        run.figure(draw_precision_recall(simulation.mean_curves(replicates)), caption)


if __name__ == "__main__":
    main()
