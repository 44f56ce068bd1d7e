"""Joint Granger paper, Table 2d: FGN, as the density of the differential edges varies."""

from granger_joint.experiments.tables import TABLES, score_rows, table_cells
from shared.reproduce import script

NOTE = (
    "FGN counts tied coefficients once; the rows with the authors' df count as their code "
    "does. Weak edges and correlated noise are as in Table 2b."
)

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=1) as run:
        scores = score_rows(TABLES["table2d"], run.replicates, run.seed, run.jobs)
        run.table(table_cells(scores), note=NOTE)
