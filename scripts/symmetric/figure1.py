"""Figure 1: what symmetry changes in the recovery of edges"""

from shared.reproduce import script
from symmetric_glasso.experiments import simulation


def main() -> None:
    with script(__file__, __doc__) as run:
        caption = f"The symmetric lasso less the graphical lasso. {simulation.GENERATOR_NOTE}"
        run.figure(simulation.figure1(run.scores("table2")), caption)


if __name__ == "__main__":
    main()
