"""What a fitted VAR says about time: its stability, its residuals and its spectrum.

Every `coef` here is `(order, target, source)`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shared.errors import InputError
from shared.storage import record

WHITENESS_LEVEL = 0.05
_EXTRA_LAGS = 9  # tested beyond the order


def spectral_radius(coef: np.ndarray) -> float:
    """The largest modulus among the VAR's roots. It is stable if this is below 1."""
    from statsmodels.tsa.vector_ar.util import comp_matrix

    return float(np.abs(np.linalg.eigvals(comp_matrix(np.asarray(coef)))).max())


def residuals(segments: Iterable[np.ndarray], coef: np.ndarray) -> list[np.ndarray]:
    """The one-step errors of each unbroken segment that is longer than the order."""
    order = len(coef)
    return [
        scans[order:]
        - sum(scans[order - lag : -lag] @ coef[lag - 1].T for lag in range(1, order + 1))
        for scans in segments
        if len(scans) > order
    ]


def adjust_p_values(p_values: np.ndarray) -> np.ndarray:
    """Adjust one family of p-values by the Holm-Sidak rule."""
    from statsmodels.stats.multitest import multipletests

    with np.errstate(divide="ignore"):  # a p-value of 1 passes through log(0), to the right result
        return multipletests(p_values, method="holm-sidak")[1]


@record
@dataclass(frozen=True)
class Whiteness:
    """Ljung-Box tests of each region's residuals. With no lag to test, the arrays are NaN."""

    lags: int
    statistic: np.ndarray
    p_value: np.ndarray

    def rejected(self) -> np.ndarray:
        """The regions whose residuals are autocorrelated, by the Holm-Sidak rule at 5%."""
        return adjust_p_values(np.nan_to_num(self.p_value, nan=1.0)) <= WHITENESS_LEVEL

    @property
    def tested(self) -> bool:
        """Whether any region could be tested."""
        return bool(np.isfinite(self.p_value).any())


def whiteness(errors: Iterable[np.ndarray], order: int, lags: int | None = None) -> Whiteness:
    """Test each region's residuals for autocorrelation, pooled over unbroken segments.

    The multivariate portmanteau test inverts the residual covariance, which is singular with more
    regions than scans, so regions are tested one by one. For one segment this is statsmodels'
    `acorr_ljungbox(model_df=order)`. `lags` defaults to the order plus 9, and is cut to a third
    of the longest segment.
    """
    from scipy.stats import chi2

    segments = [segment - segment.mean(axis=0) for segment in errors]
    if not segments:
        raise InputError("There are no residuals to test: no run is longer than the order.")
    lags = min(order + _EXTRA_LAGS if lags is None else lags, max(map(len, segments)) // 3)
    if lags <= order:
        untested = np.full(segments[0].shape[1], np.nan)
        return Whiteness(0, untested, untested)
    statistic = sum(_autocorrelation_score(segments, lag) ** 2 for lag in range(1, lags + 1))
    return Whiteness(lags, np.asarray(statistic), chi2.sf(statistic, lags - order))


def _autocorrelation_score(segments: list[np.ndarray], lag: int) -> np.ndarray:
    """Each region's summed products at one lag, in standard deviations under whiteness."""
    usable = [segment for segment in segments if len(segment) > lag + 1]
    products, bias, variance = np.zeros((3, segments[0].shape[1]))
    for segment in usable:
        length = len(segment)
        squares = np.einsum("tr,tr->r", segment, segment)
        products += np.einsum("tr,tr->r", segment[lag:], segment[:-lag])
        bias -= squares * (length - lag) / (length * (length - 1))
        variance += squares**2 * (length - lag) / (length * (length + 2))
    # Centring biases every segment alike. Ljung and Box neglect one such bias; many add up.
    with np.errstate(invalid="ignore"):
        return (products - bias * (1 - 1 / len(usable))) / np.sqrt(variance)


def describe_dynamics(radii: ArrayLike, tests: Iterable[Whiteness]) -> list[str]:
    """Two lines for a summary, given each model's spectral radius and whiteness tests."""
    radius = np.atleast_1d(np.asarray(radii, dtype=float))
    unstable = int(np.count_nonzero(radius >= 1))
    if len(radius) == 1:
        stability = "unstable" if unstable else "stable"
    else:
        stability = f"{unstable} of {len(radius)} models unstable" if unstable else "all stable"
    lines = [f"Stability: {stability} (largest root {radius.max():.3f})"]

    done = [test for test in tests if test.tested]
    if not done:
        return [*lines, "Residuals: runs too short to test for autocorrelation"]
    rejected = sum(int(test.rejected().sum()) for test in done)
    total = sum(int(np.isfinite(test.p_value).sum()) for test in done)
    unit = "regions" if len(done) == 1 else f"series of {len(done)} models"
    return [
        *lines,
        f"Residuals: autocorrelated in {rejected} of {total} {unit} "
        f"(Ljung-Box to lag {max(test.lags for test in done)}, family-wise {WHITENESS_LEVEL:.0%})",
    ]


def partial_directed_coherence(
    coef: np.ndarray,
    frequencies: ArrayLike,
    tr: float | None = None,
    noise_variance: np.ndarray | None = None,
) -> np.ndarray:
    """Partial directed coherence, `(frequency, source, target)`, between 0 and 1.

    `frequencies` are in cycles per scan, or in Hz given `tr`, the seconds between scans. The
    squares of each source's row sum to 1. Given each region's `noise_variance` the result is
    the generalised form, which does not depend on the regions' units.
    """
    if tr is not None and not (np.isfinite(tr) and tr > 0):
        raise InputError(f"tr is the time between scans in seconds and must be positive, not {tr}.")
    step = 1.0 if tr is None else float(tr)
    cycles = np.atleast_1d(np.asarray(frequencies, dtype=float)) * step
    if cycles.ndim != 1 or not np.all((cycles >= 0) & (cycles <= 0.5 + 1e-12)):
        unit = "cycles per scan (pass tr= to use Hz)" if tr is None else "Hz"
        raise InputError(f"frequencies must be a list of numbers from 0 to {0.5 / step:g} {unit}.")
    order, n_regions, _ = coef.shape
    phases = np.exp(-2j * np.pi * np.outer(cycles, np.arange(1, order + 1)))
    outflow = np.abs(np.eye(n_regions) - np.einsum("fl,lts->fst", phases, coef))
    if noise_variance is not None:
        outflow /= np.sqrt(noise_variance)
    total = np.linalg.norm(outflow, axis=2, keepdims=True)
    return np.divide(outflow, total, out=np.full_like(outflow, np.nan), where=total > 0)
