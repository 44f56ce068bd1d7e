"""SameScanNet in two disjoint groups of ADHD-200's controls"""

from granger_joint.experiments.same_scan_study import replication_cells
from shared.reproduce import script

NOTE = (
    "116 regions; n counts random splits of NYU's 91 controls. Of the pairs that both groups have, "
    "chance would give half the same direction."
)

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=3) as run:
        run.require("adhd200")
        run.table(replication_cells(run.replicates, run.seed, run.jobs), NOTE)
