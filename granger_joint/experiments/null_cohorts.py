"""Simulated scans in which no region influences another, so that every arrow is false."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.stats import gamma

from shared.checks import choice

_STEP = 0.25  # seconds between samples of the neural signal
_TIME_CONSTANT = 1.0  # seconds, of the neural signal
_RESPONSE_LENGTH = 32.0  # seconds
_MODULE_SIZE = 15  # regions; 116 regions then have about as many modules as resting networks


@dataclass(frozen=True)
class NullKind:
    """What makes a null cohort look connected."""

    correlated: bool = True  # the regions' inputs are correlated, at lag 0 only
    delay_sd: float = 0.0  # seconds, of the regions' response delays
    noise: tuple[float, float] = (0.5, 0.5)  # range over regions of noise sd / signal sd
    width_sd: float = 0.0  # of the log of the regions' response widths
    subjects_differ: bool = False  # each subject adds correlations and delays of its own


NULL_KINDS = {
    "independent": NullKind(correlated=False),
    "correlated": NullKind(),
    "delayed": NullKind(delay_sd=0.5),
    "uneven noise": NullKind(delay_sd=0.5, noise=(0.25, 1.0)),
    "no noise": NullKind(noise=(0.0, 0.0)),
    "uneven responses": NullKind(
        delay_sd=0.5, noise=(0.25, 1.0), width_sd=0.1, subjects_differ=True
    ),
}


def null_cohort(
    kind: str = "correlated",
    n_subjects: int = 18,
    n_regions: int = 116,
    n_scans: int = 172,
    *,
    correlation: np.ndarray | None = None,
    tr: float = 2.0,
    random_state: int | np.random.Generator | None = 0,
) -> list[np.ndarray]:
    """Draw one `(scans, regions)` series a subject, of a kind in `NULL_KINDS`.

    Each region's neural signal is an AR(1) process that depends on no other region's past. It
    passes through the region's double-gamma response, is sampled every `tr` seconds, and gets white
    noise. `correlation` is that of the inputs, for example a real cohort's; by default the regions
    fall into modules.
    """
    choice(*NULL_KINDS).check("kind", kind)
    design, rng = NULL_KINDS[kind], np.random.default_rng(random_state)
    if correlation is None:
        correlation = modular_correlation(n_regions, rng)
    n = len(correlation)
    if not design.correlated:
        correlation = np.eye(n)
    delays = design.delay_sd * rng.standard_normal(n)
    widths = np.exp(design.width_sd * rng.standard_normal(n))
    noise = rng.uniform(*design.noise, n)

    stride = round(tr / _STEP)
    # The filters wrap around, so the series runs on for a response's length past its last scan.
    length = fft.next_fast_len(n_scans * stride + round(_RESPONSE_LENGTH / _STEP), real=True)
    mixing, transfer = np.linalg.cholesky(correlation), _transfer(delays, widths, length)
    cohort = []
    for _ in range(n_subjects):
        if design.subjects_differ:
            mixing = np.linalg.cholesky(0.8 * correlation + 0.2 * modular_correlation(n, rng))
            own_delays = delays + design.delay_sd * rng.standard_normal(n)
            transfer = _transfer(own_delays, widths, length)
        inputs = mixing @ rng.standard_normal((n, length))
        signal = fft.irfft(fft.rfft(inputs) * transfer, length)[:, : n_scans * stride : stride].T
        scans = signal / signal.std(axis=0) + noise * rng.standard_normal(signal.shape)
        cohort.append(np.ascontiguousarray(scans - scans.mean(axis=0)))
    return cohort


def modular_correlation(n_regions: int, rng: np.random.Generator) -> np.ndarray:
    """Correlations of about 0.5 within modules and 0.15 between them, as at rest."""
    n_modules = max(n_regions // _MODULE_SIZE, 2)
    member = rng.permutation(n_regions)[:, None] % n_modules == np.arange(n_modules)
    loadings = np.column_stack(
        [rng.uniform(0.3, 0.5, n_regions), member * rng.uniform(0.4, 0.8, (n_regions, 1))]
    )
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _transfer(delays: np.ndarray, widths: np.ndarray, length: int) -> np.ndarray:
    """The spectrum `(regions, frequencies)` of the neural decay followed by SPM's response."""
    seconds = np.arange(0.0, _RESPONSE_LENGTH, _STEP)
    time = (seconds - delays[:, None]) / widths[:, None]
    response = gamma.pdf(time, 6) - gamma.pdf(time, 16) / 6
    decay = np.exp(-seconds / _TIME_CONSTANT)
    return fft.rfft(response, length) * fft.rfft(decay, length)
