"""Table 1: links whose betweenness differs most in ADHD"""

from granger_joint.experiments import adhd_study
from shared.datasets import DataUnavailable, authors
from shared.reproduce import script

DIFFERS = "two of 3,692 edges of one network lie at the brink of selection"

if __name__ == "__main__":
    with script(__file__, __doc__, differs=DIFFERS) as run:
        run.require("adhd200")
        cohort, membership = adhd_study.load_children()
        schemes = [*adhd_study.SCHEMES, adhd_study.LEAST_EBIC]
        strengths = adhd_study.fit_schemes(cohort, membership, run.jobs, schemes)
        run.table(
            adhd_study.table1_cells(adhd_study.table1_links(strengths), cohort.regions),
            note="Fitted from the scans. Regions by AAL number; ADHD minus TDC. D2K is at the "
            "authors' penalties, whose eBIC is not quite the least on the grid. The ranking is "
            "not a test: table1_tests.py compares it with shuffled labels.",
        )
        try:
            run.require("granger-networks")
            theirs, note = authors.granger_networks(), "Our networks against the authors' files."
        except DataUnavailable as error:
            theirs, note = None, str(error)
        run.table(adhd_study.overlap_cells(strengths, theirs), note, item="table1_networks")
