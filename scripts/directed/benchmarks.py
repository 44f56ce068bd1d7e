"""Arrows on NetSim and the feedback networks, beside the field's tools

A replicate is a block of 10 subjects. NetSim has five, and the feedback networks have six.
"""

from granger_joint.baselines.peers import HOW_TO_INSTALL, add_peers_argument
from granger_joint.experiments import known_networks
from shared.reproduce import script

NOTE = (
    "Percent, from 10 subjects at a time; n counts such blocks. An edge with no direction counts "
    "as two arrows. SameScanNet was developed on the first two sets, and only scored on the third."
)

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=6, add_arguments=add_peers_argument) as run:
        run.require("netsim")
        run.require("feedback")
        python = vars(run.args).pop("peers")  # a path on this machine, and no setting to record
        found = known_networks.fit_benchmarks(run.replicates, python, run.jobs)
        cells = known_networks.benchmark_cells(found)
        run.table(cells, NOTE if all(cell.n for cell in cells) else f"{NOTE} {HOW_TO_INSTALL}")
        run.table(known_networks.network_cells(found), "F1 of arrows.", "benchmarks_networks")
        note = "SameScanNet's test of directions. Loops of two arrows are never tested."
        run.table(known_networks.direction_cells(found), note, "benchmarks_directions")
