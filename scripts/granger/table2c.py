"""Table 2c: DGN against earlier methods, with 5 and 50 models"""

from granger_joint.experiments.tables import TABLES, score_rows, table_cells
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=1) as run:
        scores = score_rows(TABLES["table2c"], run.replicates, run.seed, run.jobs)
        run.table(table_cells(scores))
