"""Table 2b: DGN against earlier methods, by differential density"""

from granger_joint.experiments.tables import TABLES, score_rows, table_cells
from shared.reproduce import script

NOTE = (
    "Weak edges: 5% with a floor of 0.1 on the coefficients, not 0.4. Correlated noise: 5% "
    "with a correlation of 0.5 between all regions."
)

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=2) as run:
        scores = score_rows(TABLES["table2b"], run.replicates, run.seed, run.jobs)
        run.table(table_cells(scores), note=NOTE)
