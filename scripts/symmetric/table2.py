"""Table 2: recovery of edges and ties in 72 simulated data sets

--replicates is the number of samples from each of the eight models.
"""

from shared.datasets import DataUnavailable
from shared.reproduce import script
from symmetric_glasso.experiments import simulation


def main() -> None:
    differs = "the authors' generator is unpublished, and ours is only fitted to it"
    with script(__file__, __doc__, replicates=9, quick_replicates=3, differs=differs) as run:
        found = simulation.replicates(run.replicates, run.seed, run.jobs)
        cells, note = simulation.table2(found), simulation.GENERATOR_NOTE
        try:
            run.require("symmetric-example")
            cells += simulation.table2_on_authors_model(run.replicates, run.seed, run.jobs)
            note += " The last two rows use the one matrix that they published, beside A.3."
        except DataUnavailable as error:
            note += f" The rows on the one matrix that they published are left out. {error}"
        run.table(cells, note=note)


if __name__ == "__main__":
    main()
