"""SameScanNet on cohorts with no influence, and on weak and strong arrows"""

from granger_joint.experiments.same_scan_study import floor_cells, null_cells
from shared.reproduce import script

NULL_NOTE = (
    "18 subjects, 20 regions and 172 scans; every direction is false. The pairs are real "
    "correlations of the regions' inputs. In the last row one skewed signal reaches 10 regions "
    "unequally, against the model's assumption."
)
FLOOR_NOTE = "Percent; 10 subjects and 20 regions. Mixed weights run from 0.1 to 0.7."

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=20, quick_replicates=2) as run:
        size = run.replicates, run.seed, run.jobs
        run.table(null_cells(*size), NULL_NOTE, "same_scan_null")
        run.table(floor_cells(*size), FLOOR_NOTE, "same_scan_floor")
