"""The two methods that test: ridge regression, and complete Granger causality."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from granger_joint.dynamics import adjust_p_values
from granger_joint.moments import Moments
from granger_joint.sparse_var.blocks import pooled, unpenalised_part

_DRAWS = 20_000  # a p-value of 0.05 then has a standard error of 0.0015
_DRAWS_AT_ONCE = 2_000


@dataclass(frozen=True)
class RidgeFit:
    """A ridge fit with what its tests need. Arrays are `(order, source, target)`."""

    coef: np.ndarray
    statistic: np.ndarray
    factor: np.ndarray  # factor @ factor.T is the correlation of one target's statistics
    df_residual: float


def ridge_path(
    moments: Moments, penalties: Iterable[float], penalize_self: bool
) -> Iterator[np.ndarray]:
    """The ridge coefficients `(order * source, target)` at each penalty per sample."""
    centre = unpenalised_part(moments, penalize_self).reshape(moments.cross[0].shape)
    values, vectors = np.linalg.eigh(moments.gram[0])
    rotated = vectors.T @ (moments.cross[0] - moments.gram[0] @ centre)
    for penalty in penalties:
        yield centre + vectors @ (rotated / (values + penalty)[:, None])


def ridge(moments: Moments, penalty: float, penalize_self: bool = True) -> RidgeFit:
    """Equations (2) and (3) of the paper, for a `penalty` per sample.

    Shrinking a region's own past to zero pushes it onto correlated regions, whose tests then
    reject too often. Without `penalize_self` the fit shrinks to the own autoregressions instead.
    """
    n_samples = moments.n_samples[0]
    values, vectors = np.linalg.eigh(moments.gram[0])
    values = np.maximum(values, 0.0)
    (coef,) = ridge_path(moments, [penalty], penalize_self)
    leverage = values / (values + penalty)
    df_residual = float(n_samples - np.sum(leverage * (2 - leverage)))
    noise = moments.residual_variance(coef)[0] * n_samples / df_residual
    factor = vectors * np.sqrt(values / n_samples) / (values + penalty)
    error_scale = np.linalg.norm(factor, axis=1, keepdims=True)
    shape = moments.shape[1:]
    statistic = coef / error_scale / np.sqrt(noise)
    return RidgeFit(
        coef.reshape(shape), statistic.reshape(shape), factor / error_scale, df_residual
    )


def simultaneous_p_values(
    statistic: np.ndarray, factor: np.ndarray, df: float, rng: np.random.Generator
) -> np.ndarray:
    """The chance that the largest of a target's |t| statistics reaches each `statistic`.

    One set of draws serves every threshold. Sidak's bound, which holds for any correlation,
    takes over where it is smaller, and so in the tail that the draws cannot resolve.
    """
    maxima = np.concatenate(
        [
            np.abs(rng.standard_normal((_DRAWS_AT_ONCE, len(factor))) @ factor.T).max(axis=1)
            for _ in range(_DRAWS // _DRAWS_AT_ONCE)
        ]
    )
    maxima = np.sort(maxima / np.sqrt(rng.chisquare(df, _DRAWS) / df))
    simulated = (_DRAWS + 1 - np.searchsorted(maxima, statistic)) / (_DRAWS + 1)
    with np.errstate(divide="ignore"):
        sidak = -np.expm1(len(factor) * np.log1p(-2 * stats.t.sf(statistic, df)))
    return np.minimum(simulated, sidak)


def granger_scores(moments: Moments) -> np.ndarray:
    """`log(RSS without the source / RSS with all sources)` for each `[source, target]`.

    One inverse gives every reduced model: dropping a block of regressors raises the residual
    sum of squares by the block's Wald form.
    """
    _, order, n_regions, _ = moments.shape
    inverse = np.linalg.inv(moments.gram[0])
    coef = inverse @ moments.cross[0]
    own = np.einsum("lsms->slm", inverse.reshape(order, n_regions, order, n_regions))
    by_source = coef.reshape(order, n_regions, n_regions).swapaxes(0, 1)
    gain = np.einsum("slt,slt->st", by_source, np.linalg.solve(own, by_source))
    return np.log1p(gain / moments.residual_variance(coef))


def granger_p_values(moments: Moments) -> np.ndarray:
    """The F test of each `[source, target]`, given all other regions; not adjusted."""
    _, order, n_regions, _ = moments.shape
    df_residual = moments.n_samples[0] - order * n_regions
    return stats.f.sf(np.expm1(granger_scores(moments)) * df_residual / order, order, df_residual)


def adjust_over_pairs(p_values: np.ndarray) -> np.ndarray:
    """Adjust the off-diagonal p-values as one family, by the Holm-Sidak rule."""
    pairs = ~np.eye(len(p_values), dtype=bool)
    adjusted = np.ones_like(p_values)
    adjusted[pairs] = adjust_p_values(p_values[pairs])
    return adjusted


def jackknifed_granger_scores(blocks: Moments) -> np.ndarray:
    """Granger scores in units of their standard error, from leaving out each block in turn."""
    count = len(blocks.n_samples)
    partial = np.array([granger_scores(pooled(blocks, without=block)) for block in range(count)])
    return granger_scores(pooled(blocks)) / (np.sqrt(count - 1) * partial.std(axis=0))
