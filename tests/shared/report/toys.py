"""Results with given networks, as a user's own estimator would be written."""

import numpy as np
import pandas as pd

from shared.estimator import NetworkEstimator
from shared.network import Network

POINTS = [[-40.0, -60, 10], [30, 40, 40], [0, 0, -20]]
PLACES = pd.DataFrame(POINTS, ["A", "B", "C"], ["x", "y", "z"])
A_DRIVES_B = Network("toy", np.array([[0, 0.5, 0], [0, 0, 0], [0, 0, 0.0]]), directed=True)
SCRIPT = "</script><img src=x onerror=document.title='ran'>"
AWKWARD = [SCRIPT, "=1+1", "SEPT2", "007", r"$\bad{$", "tab\there", "左 é\x07"]


class Given(NetworkEstimator):
    def __init__(self, regions=None, weights=None, name="toy"):
        self.regions, self.weights, self.name = regions, weights, name

    def fit(self):
        self.regions_ = list(self.regions)
        return self

    def networks(self):
        return [Network(self.name, self.weights, directed=True)]

    def summary(self):
        return " ".join(self.regions)


def mixed_network():
    """A to B has the largest weight, B to C the largest value, and A with C no direction."""
    weights = np.array([[0, 9.0, 1], [0, 0, 2], [1, 0, 0]])
    columns = {
        "standardized": np.array([[0, 0.1, 0.3], [0, 0, -0.8], [0.3, 0, 0]]),
        "supported": np.array([[0, 1, 0], [0, 0, 0], [0, 0, 0]], dtype=bool),
        "tested": np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]], dtype=bool),
    }
    return Network("mixed", weights, True, columns, None, "standardized", "supported", "tested")
