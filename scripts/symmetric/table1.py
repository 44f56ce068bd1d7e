"""Table 1: recovery of edges and ties in the authors' sample"""

from shared.reproduce import script
from symmetric_glasso.experiments import simulation


def main() -> None:
    with script(__file__, __doc__) as run:
        run.require("symmetric-example")
        note = "As printed: sPPV counts off-diagonal ties only, and sTPR+sTNR adds rounded cells."
        run.table(simulation.table1(), note=note)


if __name__ == "__main__":
    main()
