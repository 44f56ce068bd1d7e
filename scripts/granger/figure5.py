"""Figure 5: convex against non-convex penalties"""

from granger_joint.experiments.figures import box_plots
from granger_joint.experiments.tables import boxes
from shared.reproduce import script

# Where the same densities are at order 1.
ORDER_1 = {
    "CGN": ("table2a", "common 10%"),
    "DGN": ("table2b", "differential 5%"),
    "FGN": ("table2d", "differential 5%"),
}
CAPTION = (
    "Order 1 is from Tables 2a, 2b and 2d, and order 3 from Table 2e. CGN is scored on the common "
    "part, the others on all edges. FGN and cvx-FGN follow the authors' runs."
)

if __name__ == "__main__":
    with script(__file__, __doc__) as run:
        first = {}
        for model, (item, setting) in ORDER_1.items():
            methods = boxes(item, run.scores(item))[setting]
            shown = (model, f"cvx-{model}", f"default {model} (ours)")
            first |= {method: methods[method] for method in shown}
        scores = {"order 1": first, **boxes("table2e", run.scores("table2e"))}
        run.figure(box_plots(scores), CAPTION)
