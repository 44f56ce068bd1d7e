"""The constructors: one for penalties with one parameter, one for those with two."""

from granger_joint.estimators.docstrings import fill_docstring
from granger_joint.estimators.joint import JointGrangerNet


@fill_docstring
class OnePenaltyNet(JointGrangerNet):
    """The base of joint models whose class attribute `penalty` has one parameter.

    The objective is `sum_k |Y_k - A_k H_k|^2 / (2 N_k) + penalty(A)`. With a penalty of your own,
    the extended BIC selects the network, and the edge search never replaces it.

    Parameters
    ----------
    %(first_parameters)s
    lam : float or None, default=None
        What multiplies the penalty. None is selected by the extended BIC.
    %(other_parameters)s

    Attributes
    ----------
    lam_ : float
        As given or selected.
    %(attributes)s
    """

    def __init__(
        self,
        order: int | str = 1,
        q: float = 0.5,
        lam: float | None = None,
        weights: str = "adaptive",
        standardize: bool = True,
        *,
        selection: str = "search",
        noise: str = "diagonal",
        gamma: float | None = None,
        solver: str = "admm",
        tol: float = 1e-6,
        max_iter: int = 10_000,
        support: bool = True,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.order = order
        self.q = q
        self.lam = lam
        self.weights = weights
        self.standardize = standardize
        self.selection = selection
        self.noise = noise
        self.gamma = gamma
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.support = support
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose


@fill_docstring
class TwoPenaltyNet(JointGrangerNet):
    """The base of joint models whose class attribute `penalty` has two parameters.

    The objective is `sum_k |Y_k - A_k H_k|^2 / (2 N_k) + penalty(A)`. With a penalty of your own,
    the extended BIC selects the network, and the edge search never replaces it.

    Parameters
    ----------
    %(first_parameters)s
    lam1, lam2 : float or None, default=None
        What multiplies the penalty. None is selected by the extended BIC.
    %(other_parameters)s

    Attributes
    ----------
    lam1_, lam2_ : float
        As given or selected.
    %(attributes)s
    """

    def __init__(
        self,
        order: int | str = 1,
        q: float = 0.5,
        lam1: float | None = None,
        lam2: float | None = None,
        weights: str = "adaptive",
        standardize: bool = True,
        *,
        selection: str = "search",
        noise: str = "diagonal",
        gamma: float | None = None,
        solver: str = "admm",
        tol: float = 1e-6,
        max_iter: int = 10_000,
        support: bool = True,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.order = order
        self.q = q
        self.lam1 = lam1
        self.lam2 = lam2
        self.weights = weights
        self.standardize = standardize
        self.selection = selection
        self.noise = noise
        self.gamma = gamma
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.support = support
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
