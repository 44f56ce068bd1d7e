"""Table 2: recovery in 72 simulated data sets, with penalties chosen from the truth.

--replicates is the number of samples from each of the eight models.
"""

from shared.reproduce import script
from symmetric_glasso.experiments import simulation


def main() -> None:
    with script(__file__, __doc__, replicates=9, quick_replicates=3) as run:
        found = simulation.replicates(run.replicates, run.seed, run.jobs)
        run.table(simulation.table2(found), note=simulation.GENERATOR_NOTE)


if __name__ == "__main__":
    main()
