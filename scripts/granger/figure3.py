"""Figure 3: DGN against earlier methods, by density and number of models"""

from granger_joint.experiments.figures import box_plots
from granger_joint.experiments.tables import boxes
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__) as run:
        for panel, table in (("a", "2b"), ("b", "2c")):
            scores = boxes(f"table{table}", run.scores(f"table{table}"))
            run.figure(box_plots(scores), f"The replicates of Table {table}, on all edges.", panel)
