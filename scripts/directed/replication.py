"""Granger arrows of ADHD-200's controls: how many hold, and replicate

Two disjoint groups of controls are fitted apart, each pooled into one model. The support test was
developed on NYU's children, and not on Peking's.
"""

from granger_joint.experiments.supported_arrows import replication_cells
from shared.datasets import adhd200
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=3) as run:
        run.require("adhd200")
        cohort, table = adhd200.jlmdn_cohort()
        cells = []
        for site in ("NYU", "Peking"):
            controls = cohort[((table["site"] == site) & (table["label"] == 0)).to_numpy()]
            scans = [subject.stacked() for subject in controls]
            for size in (18,) if run.quick else (18, 45):
                cells += replication_cells(site, scans, size, run.replicates, run.seed, run.jobs)
        run.table(
            cells,
            note="Means over the two groups. An arrow is found again if the other group's fit has "
            "it with the same sign. 'As reported' is the quick measure of a fit's summary.",
        )
