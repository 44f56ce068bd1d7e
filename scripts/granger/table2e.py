"""Table 2e: convex against non-convex penalties, at order 3"""

from granger_joint.experiments.tables import TABLES, score_rows, table_cells
from shared.reproduce import script

NOTE = (
    "CGN is scored on the common part. FGN counts tied coefficients once; the authors' code "
    "counts every non-zero at this order, and made the published cells. A fit that does not "
    "converge, as on a nearly explosive series, is left out of its row, and n counts the rest."
)
DIFFERS = "at q = 1/2 our solver ends in other local minima than the authors'"

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=2, differs=DIFFERS) as run:
        scores = score_rows(TABLES["table2e"], run.replicates, run.seed, run.jobs)
        run.table(table_cells(scores), note=NOTE)
