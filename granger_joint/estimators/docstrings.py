"""The parts of their docstrings that the joint estimators share."""

import inspect
from typing import TypeVar

T = TypeVar("T")

_PARTS = {
    "notation": """
Model k predicts its N_k scans Y_k from their past H_k with the coefficients A_k. B_ijk holds the
lags of the edge from region j to region i in model k, and C_ij its lags in all models. A region's
own past is never penalised. By default the extended BIC (eBIC) selects the penalties, and the edge
search then adds and drops edges by their posterior probability. The final coefficients are least
squares on the edges that are kept.
""",
    "first_parameters": """
order : int or "auto", default=1
    The number of lags, at most 100. "auto" chooses it from 1 to 5.
q : {0.5, 1}, default=0.5
    The power of each norm. 1 is convex; 0.5 shrinks strong edges less, and finds a local minimum.
""",
    "other_parameters": """
weights : {"adaptive", "uniform"}, default="adaptive"
    An adaptive weight is the same norm of the least-squares fit, to the power -q. Uniform ones
    are 1.
standardize : bool, default=True
    Scale the regions to unit variance, and pooled subjects to one amplitude. The penalties are
    then on that scale. The coefficients are in the data's units either way.
selection : {"search", "ebic", "always_search"}, default="search"
    "ebic" keeps the penalised network, as the paper does. "search" improves on it edge by edge,
    unless a penalty is given. "always_search" does so even then; `repeat` uses it.
noise : {"diagonal", "full"}, default="diagonal"
    The noise covariance in eBIC. The paper's simulations use "full".
gamma : float or None, default=None
    eBIC's weight on the number of candidate networks. None takes it from the data's size.
solver : {"admm", "paper"}, default="admm"
    "paper" has the paper's rules for the step size and its cold starts, and is far slower.
tol : float, default=1e-6
    The largest violation of the optimality (KKT) conditions. It is free of the data's units.
max_iter : int, default=10000
    The most iterations for one solution.
support : bool, default=True
    Test which edges are more than noise and regional delays, and measure how they replicate.
random_state : int or None, default=0
    Accepted as everywhere else; a fit involves no randomness.
n_jobs : int or None, default=None
    Threads, which large fits use; -1 is all cores. The result does not depend on them.
verbose : bool, default=False
    Show progress bars on a terminal.
""",
    "attributes": """
coef_ : ndarray of shape (K, order, target, source)
    Least squares on the final network, in the data's units. K counts the subjects, or the groups.
penalized_coef_ : ndarray of shape (K, order, target, source)
    The solution at the penalties, before the edge search and the refit.
adjacency_ : ndarray of bool, shape (K, source, target)
    Each model's edges.
common_ : ndarray of bool, shape (source, target)
    The edges that all models have.
differential_ : ndarray of bool, shape (K, source, target)
    Each model's other edges.
supported_ : ndarray of bool, shape (K, source, target)
    The edges that measurement noise, correlation within a scan and delays do not explain.
support_ : Support or None
    The test behind `supported_`, and the replication between halves of the subjects.
strength_ : ndarray of shape (K, source, target)
    The norm of each edge's coefficients over lags, in the data's units.
standardized_ : ndarray of shape (K, source, target)
    That norm between regions of unit variance, with the sign of the largest lag.
noise_variance_ : ndarray of shape (K, regions)
    The mean squared residuals.
n_samples_ : ndarray of shape (K,)
    The number of predicted scans.
smoothness_ : float
    How many scans the selection counted as one. It is 1 unless the series are clearly smooth.
order_ : int
    The order, as given or selected.
path_ : DataFrame
    The penalties, df, edges and criterion of each point of the grid that was solved.
order_path_ : DataFrame or None
    The criterion of each order, with `order="auto"`.
models_, regions_ : list of str
    The names of the models and of the regions.
groups_ : ndarray of shape (K,) or None
    The sorted labels, if subjects were pooled.
converged_, searched_ : bool
    Whether the solver reached `tol`, and whether the edge search ran.
spectral_radius_ : ndarray of shape (K,)
    Each model's largest root. A model is stable if this is below 1.
whiteness_ : list of Whiteness
    Each model's Ljung-Box tests of its residuals.
""",
    "references": """
Manomaisaowapak P, Songsiri J (2021). Joint learning of multiple Granger causal networks via
non-convex regularizations: inference of group-level brain connectivity. arXiv:2105.07196.

Chen J, Chen Z (2008). Extended Bayesian information criteria for model selection with large model
spaces. Biometrika 95:759-771.
""",
}


def fill_docstring(documented: T) -> T:
    """Replace each `%(name)s` in a class's docstring by that part."""
    if documented.__doc__:  # `python -OO` removes docstrings
        parts = {name: text.strip() for name, text in _PARTS.items()}
        documented.__doc__ = inspect.cleandoc(documented.__doc__) % parts
    return documented
