"""Real scans of a rhyming task: no region can drive the stimulus"""

from granger_joint.baselines.peers import HOW_TO_INSTALL, add_peers_argument
from granger_joint.experiments.known_networks import rhyming_cells
from shared.reproduce import script

NOTE = (
    "9 subjects, 8 regions and the stimulus. An edge with no direction counts as two arrows. These "
    "scans were looked at while SameScanNet was developed, so they are no independent test of it."
)

if __name__ == "__main__":
    with script(__file__, __doc__, add_arguments=add_peers_argument) as run:
        run.require("feedback")
        python = vars(run.args).pop("peers")  # a path on this machine, and no setting to record
        cells = rhyming_cells(python, run.jobs)
        complete = all(cell.value >= 0 for cell in cells)
        run.table(cells, NOTE if complete else f"{NOTE} {HOW_TO_INSTALL}")
