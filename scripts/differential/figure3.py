"""Figure 3: precision against recall on small-world graphs, from the replicates of Table 2."""

from diff_networks.experiments import simulation
from diff_networks.plots import draw_precision_recall
from shared.reproduce import script


def main() -> None:
    with script(
        __file__, __doc__, replicates=100, add_arguments=simulation.add_graph_argument
    ) as run:
        replicates = simulation.run_replicates(run, run.args.graph)
        caption = f"Graph: {run.args.graph}. The mean of {run.replicates} replicates."
        run.figure(draw_precision_recall(simulation.mean_curves(replicates)), caption)


if __name__ == "__main__":
    main()
