"""Table 2d: FGN against earlier methods, by differential density"""

from granger_joint.experiments.tables import TABLES, score_rows, table_cells
from shared.reproduce import script

NOTE = (
    "A plain name is the method as the paper describes it. The authors' df misses some ties. In "
    "the authors' way, cvx-FGN also counts solver residue as edges, Song15 does not fuse, and "
    "Skrip19a counts self terms as true negatives. Weak edges and correlated noise are as in "
    "Table 2b."
)
DIFFERS = "our own code for the baseline Skrip19a finds slightly more edges; the cause is not known"

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=2, differs=DIFFERS) as run:
        scores = score_rows(TABLES["table2d"], run.replicates, run.seed, run.jobs)
        run.table(table_cells(scores), note=NOTE)
