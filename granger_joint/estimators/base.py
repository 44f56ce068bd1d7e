"""The constructors: one for penalties with one parameter, one for those with two."""

from granger_joint.estimators.joint import JointGrangerNet


class OnePenaltyNet(JointGrangerNet):
    """A joint model whose `penalty` has the parameter `lam`. See `JointGrangerNet`."""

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
        random_state: int | None = None,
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
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose


class TwoPenaltyNet(JointGrangerNet):
    """A joint model whose `penalty` has the parameters `lam1` and `lam2`. See `JointGrangerNet`."""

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
        random_state: int | None = None,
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
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
