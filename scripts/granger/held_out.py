"""Ours: forecasts of other children's scans"""

from granger_joint.experiments.held_out import adhd_split, held_out_cells
from shared.reproduce import script

NOTE = (
    "Fitted on the paper's 36 children and scored, one scan ahead, on the other NYU children; n "
    "counts those. The gain is the default's score minus that of the paper's settings, by child."
)

if __name__ == "__main__":
    with script(__file__, __doc__) as run:
        run.require("adhd200")
        schemes = ["D2K"] if run.quick else ["D2K", "F2K", "C18K"]
        run.table(held_out_cells(*adhd_split(), schemes, run.jobs), note=NOTE)
