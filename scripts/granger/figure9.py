"""Figure 9: sparsity of the vector formulation's matrices"""

import numpy as np

from granger_joint.experiments.figures import sparsity_patterns
from granger_joint.experiments.vector_form import vector_form
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__) as run:
        series = list(np.random.default_rng(run.seed).standard_normal((3, 80, 5)))
        figure = sparsity_patterns(vector_form(series, order=10))
        run.figure(figure, "5 regions, order 10, 3 models, 80 scans.")
