"""Table 2a: CGN against earlier methods, by common density"""

from granger_joint.experiments.tables import TABLES, score_rows, table_cells
from shared.reproduce import script

NOTE = (
    "Scores are on the common part. The data also have differential edges, which the paper's "
    "CGN can only report as common."
)

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=100, quick_replicates=2) as run:
        scores = score_rows(TABLES["table2a"], run.replicates, run.seed, run.jobs)
        run.table(table_cells(scores), note=NOTE)
