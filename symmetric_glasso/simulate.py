"""Precision matrices with ties between hemispheres, and samples from them."""

from dataclasses import dataclass

import numpy as np

from shared.errors import InputError
from symmetric_glasso.measures import partial_correlation
from symmetric_glasso.penalty import Penalty, Symmetry
from symmetric_glasso.solver import minimise

# Edges and tied pairs among the 70 variables of the paper's two scenarios.
SCENARIOS = {"A": (558, 60), "B": (763, 179)}
# Both were fitted: 140 to Table 2's scores, and 100 to its numbers of edges and to the one true
# matrix that the authors published. The variance is about that of their sample.
WISHART_DF, CLOSER_WISHART_DF, WISHART_VARIANCE = 140, 100, 0.09


@dataclass(frozen=True)
class Truth:
    """A true model, with the left variables first and then their homologues."""

    precision: np.ndarray
    edges: np.ndarray  # (p, p) bool, diagonal False
    ties: np.ndarray  # (q, q) bool: non-zero, and equal in the two hemispheres

    @classmethod
    def of(cls, precision: np.ndarray) -> "Truth":
        size = len(precision)
        ties = Symmetry.of(size).ties(precision)[: size // 2, : size // 2]
        return cls(precision, (precision != 0) & ~np.eye(size, dtype=bool), ties)

    def sample(self, n: int, random_state: int | None = None) -> np.ndarray:
        """Draw n independent rows."""
        factor = np.linalg.cholesky(np.linalg.inv(self.precision))
        # A stream of its own: with the model's seed, the rows would repeat the draws behind it.
        rng = np.random.default_rng(np.random.SeedSequence(random_state, spawn_key=(1,)))
        return rng.standard_normal((n, len(factor))) @ factor.T


def calibrated_model(
    n_edges: int, n_ties: int, random_state: int | None = None, *, closer: bool = False
) -> Truth:
    """Stand in for the paper's unpublished generator of 70 variables.

    The strongest entries of an inverse Wishart matrix make the ties and the edges, and the model
    is the maximum likelihood estimate with that structure. Ties go where the left entry a and the
    right entry b have the largest |a + b|. The `closer` version, which the scripts use, ranks
    partial correlations, and ties by |a + b| - |a - b|. Both versions were fitted to the paper, so
    their agreement with its Table 2 is not independent evidence.
    """
    size, half = 70, 35
    if not 0 <= 2 * n_ties <= n_edges <= size * (size - 1) // 2 or n_ties > half * (half - 1) // 2:
        raise InputError(f"{size} variables cannot have {n_edges} edges with {n_ties} tied pairs.")
    df = CLOSER_WISHART_DF if closer else WISHART_DF
    draws = np.random.default_rng(random_state).standard_normal((df, size))
    wishart = draws.T @ draws * (WISHART_VARIANCE / df)
    inverse = np.linalg.inv(wishart)
    if closer:
        inverse = partial_correlation(inverse)
    left, right = inverse[:half, :half], inverse[half:, half:]
    agreement = np.abs(left + right) - (np.abs(left - right) if closer else 0.0)
    tied = np.kron(np.eye(2), _largest(agreement, n_ties)) > 0
    free = tied | _largest(np.where(tied, 0.0, np.abs(inverse)), n_edges - 2 * n_ties)
    constraints = Penalty(
        np.where(free | np.eye(size, dtype=bool), 0.0, np.inf),
        np.where(tied, np.inf, 0.0),
        Symmetry.of(size).mirror,
    )
    return Truth.of(minimise(wishart, constraints, tol=1e-8).precision)


def sparse_model(
    n_pairs: int = 35, n_ties: int = 35, n_untied: int = 50, random_state: int | None = None
) -> Truth:
    """Draw a sparse graph at random, unrelated to the calibrated generator.

    Tied pairs of edges and untied edges fall anywhere, with either sign and sizes uniform on
    [0.5, 1]. The diagonal is 1.25 times what makes the matrix singular, times a factor in
    [1, 1.5] for each variable; a random half of the vertex pairs share theirs.
    """
    rng = np.random.default_rng(random_state)
    size = 2 * n_pairs

    def draw(allowed: np.ndarray, count: int) -> np.ndarray:
        places = np.flatnonzero(np.triu(allowed, 1))
        if count > len(places):
            raise InputError(f"{n_pairs} pairs of variables have no room for so many edges.")
        values = np.zeros(allowed.shape)
        sizes = rng.uniform(0.5, 1.0, count) * rng.choice([-1, 1], count)
        values.flat[rng.choice(places, count, replace=False)] = sizes
        return values + values.T

    edges = np.kron(np.eye(2), draw(np.ones((n_pairs, n_pairs), dtype=bool), n_ties))
    edges += draw(edges == 0, n_untied)
    diagonal = rng.uniform(1.0, 1.5, size)
    shared = rng.permutation(n_pairs)[: n_pairs // 2]
    diagonal[shared + n_pairs] = diagonal[shared]
    return Truth.of(edges + np.diag(diagonal * 1.25 * max(-np.linalg.eigvalsh(edges)[0], 1.0)))


def _largest(matrix: np.ndarray, count: int) -> np.ndarray:
    """Mark the `count` largest entries above the diagonal, and their transposes."""
    chosen = np.zeros(matrix.shape, dtype=bool)
    above = np.where(np.tri(len(matrix), dtype=bool), -np.inf, matrix)
    chosen.flat[np.argsort(-above, axis=None)[:count]] = True
    return chosen | chosen.T
