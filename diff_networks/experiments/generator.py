"""The two generators of the paper's simulation: that of its text, and its first author's later one.

The paper publishes no simulation code. The first author's code for two later papers (SDNPI and
BRIDGE) has the same design and is harder than the text. That it made Tables 1 and 2 is an
inference; none of its constants was fitted to them.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg import solve_triangular

from diff_networks.features.whitening import temporal_whitener
from diff_networks.simulate import draw_noise, edge_weights, make_graph, spatial_root

N_REGIONS, N_SCANS, N_PER_GROUP = 100, 30, 30
# The standard deviation with which a subject departs from its group, in the later code.
SUBJECT_SD = 0.2
GENERATORS = ("later-code", "text")


def differing_edges(graph: str, share: float, seed: int) -> np.ndarray:
    """The graph's edges among the first `share` of the regions, as (regions, regions)."""
    inside = np.arange(N_REGIONS) < round(share * N_REGIONS)
    return make_graph(graph, N_REGIONS, seed) & np.outer(inside, inside)


def draw_group(generator: str, graph: str, site: int, share: float, seed: int) -> np.ndarray:
    """One group's series (subjects, scans, regions): the cases if `share` is 0, else controls."""
    adjacency, label = make_graph(graph, N_REGIONS, seed), int(share == 0)
    weights = edge_weights(adjacency, seed, site)
    edges = np.where(differing_edges(graph, share, seed), -weights, weights)
    rng = np.random.default_rng([seed, site, label, 1])
    noise = draw_noise(label, (N_PER_GROUP, N_SCANS, N_REGIONS), rng)
    if generator == "text":
        return noise @ spatial_root(edges)
    small_world = graph != "hub"
    base = base_diagonal(weights, small_world, np.random.default_rng([seed, site, 0, 3]))
    factors = [_subject_factor(edges, base, small_world, rng) for _ in noise]
    return np.array([*map(_with_precision, noise, factors)])


def paper_scans(generator: str, series: np.ndarray) -> np.ndarray:
    """What the paper's methods see of a group. The text whitens it; the later code does not."""
    centred = series - series.mean(axis=1, keepdims=True)
    if generator == "text":
        return temporal_whitener(list(centred)) @ centred
    return centred


def base_diagonal(weights: np.ndarray, small_world: bool, rng: np.random.Generator) -> float:
    """d0 = |least eigenvalue| + 0.5. A small world's matrix has weights on its diagonal too."""
    if small_world:
        diagonal = rng.uniform(0.3, 0.5, len(weights)) * rng.choice([-1, 1], len(weights))
        weights = weights + np.diag(2 * diagonal)
    return abs(np.linalg.eigvalsh(weights)[0]) + 0.5


def subject_precision(
    edges: np.ndarray, base: float, small_world: bool, rng: np.random.Generator
) -> np.ndarray:
    """The group's edges plus noise, W, with the diagonal |least eigenvalue of W + 2 d0 I| + 1.

    d0 is doubled because the later code symmetrises by adding the transpose.
    """
    rows, columns = np.nonzero(np.triu(edges))
    own = edges.copy()
    own[rows, columns] += rng.normal(0, SUBJECT_SD, len(rows))
    own[columns, rows] = own[rows, columns]
    diagonal = np.full(len(own), base)
    if small_world:
        diagonal += rng.normal(0, SUBJECT_SD, len(own))
    shift = abs(np.linalg.eigvalsh(own + np.diag(2 * diagonal))[0]) + 1
    return own + shift * np.eye(len(own))


def _subject_factor(
    edges: np.ndarray, base: float, small_world: bool, rng: np.random.Generator
) -> np.ndarray:
    """The Cholesky factor of a subject's precision matrix.

    The recipe's diagonal does not ensure a positive definite matrix, so a rare one is drawn again.
    """
    while True:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(subject_precision(edges, base, small_world, rng))


def _with_precision(noise: np.ndarray, factor: np.ndarray) -> np.ndarray:
    return solve_triangular(factor, noise.T, trans="T", lower=True, check_finite=False).T
