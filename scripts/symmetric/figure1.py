"""Figure 1: what symmetry changes in the recovery of edges, for each of the eight models."""

from shared.reproduce import script
from symmetric_glasso.experiments import simulation


def main() -> None:
    with script(__file__, __doc__, replicates=9, quick_replicates=3) as run:
        found = simulation.replicates(run.replicates, run.seed, run.jobs)
        caption = f"{run.replicates} samples per model. {simulation.GENERATOR_NOTE}"
        run.figure(simulation.figure1(found), caption)


if __name__ == "__main__":
    main()
