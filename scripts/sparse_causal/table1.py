"""Table 1: mean AUC of four methods, under three kinds of noise"""

import argparse

from granger_joint.experiments.sparse_var_study import auc_cells, collect_evidence
from shared.reproduce import script

DIFFERS = "the paper does not define its mixed noise, and has only 10 instances"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--noise-sd",
        type=float,
        default=0.2,
        metavar="SD",
        help="of the mixed noise's AR coefficients, which the paper omits; default: 0.2",
    )


if __name__ == "__main__":
    with script(
        __file__,
        __doc__,
        replicates=100,
        quick_replicates=10,
        add_arguments=add_arguments,
        differs=DIFFERS,
    ) as run:
        evidence = collect_evidence(run.replicates, run.seed, run.jobs, run.args.noise_sd)
        run.table(
            auc_cells(evidence),
            note="The paper has 10 instances a cell. It does not say how the mixed noise's AR "
            f"coefficients were drawn; here their sd is {run.args.noise_sd:g}, and the two lassos' "
            "AUC depends on it (--noise-sd).",
        )
