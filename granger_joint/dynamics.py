"""What a fitted VAR says about time: its stability, its residuals and its spectrum.

Every `coef` here is `(order, target, source)`.
"""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shared.errors import DataWarning, InputError, caller_level
from shared.inference.serial import ljung_box
from shared.storage import record

WHITENESS_LEVEL = 0.05
_EXTRA_LAGS = 9  # tested beyond the order, which gives the customary 10 at order 1
# "Nearly all" residuals. At order 1, ADHD-200 has 2% by subject and 35% pooled into two groups.
_NEARLY_ALL = 0.8


def spectral_radius(coef: np.ndarray) -> float:
    """The largest modulus among the VAR's roots. It is stable if this is below 1."""
    order, n, _ = np.shape(coef)
    companion = np.eye(order * n, k=-n)
    companion[:n] = np.hstack(list(coef))
    return float(np.abs(np.linalg.eigvals(companion)).max())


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
    segments = list(errors)
    if not segments:
        raise InputError("There are no residuals to test: no run is longer than the order.")
    lags = min(order + _EXTRA_LAGS if lags is None else lags, max(map(len, segments)) // 3)
    return Whiteness(lags if lags > order else 0, *ljung_box(segments, lags, order))


def _count_autocorrelated(tests: Sequence[Whiteness]) -> tuple[int, int]:
    """How many series of residuals are autocorrelated, and how many were tested."""
    rejected = sum(int(test.rejected().sum()) for test in tests)
    return rejected, sum(int(np.isfinite(test.p_value).sum()) for test in tests)


def warn_about_dynamics(radii: np.ndarray, tests: Sequence[Whiteness], order: int) -> None:
    """Warn of a fit that cannot have made the series: an unstable one, or one that lacks lags."""
    more_lags = f'order={order + 1} or order="auto" (--order)'
    if unstable := int(np.count_nonzero(radii >= 1)):
        which = "The model is" if len(radii) == 1 else f"{unstable} of {len(radii)} models are"
        warnings.warn(
            f"{which} unstable (largest root {radii.max():.3f}): series made by such a model would "
            "grow without bound, so its edges should not be interpreted. Remove slow drifts from "
            f"the series, pool subjects into groups, raise the penalties, or try {more_lags}.",
            DataWarning,
            stacklevel=caller_level(),
        )
    rejected, total = _count_autocorrelated(tests)
    if total and rejected >= _NEARLY_ALL * total:
        warnings.warn(
            f"The residuals are autocorrelated in {rejected:,} of {total:,} series, so order "
            f"{order} does not describe the regions' own past, and edges may stand in for the "
            f"missing lags. Try {more_lags}, and series that were not filtered in time.",
            DataWarning,
            stacklevel=caller_level(),
        )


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
    rejected, total = _count_autocorrelated(done)
    unit = "regions" if len(done) == 1 else f"series of {len(done)} models"
    return [
        *lines,
        f"Residuals: autocorrelated in {rejected} of {total} {unit} "
        f"(Ljung-Box to lag {max(test.lags for test in done)}, family-wise {WHITENESS_LEVEL:.0%})",
    ]


def standardized_weights(coef: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Each pair's weight without units, `(source, target)`, given the regions' standard deviations.

    It is the norm over lags of `coef * scale[source] / scale[target]`, signed as the largest lag.
    """
    largest = np.take_along_axis(coef, np.abs(coef).argmax(axis=0)[None], axis=0)[0]
    return np.copysign(np.linalg.norm(coef, axis=0), largest).T * scale[:, None] / scale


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
