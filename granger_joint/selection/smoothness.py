"""How much less the scans of smooth series tell than independent scans would.

Where a region's own lags leave its residuals autocorrelated, any other smooth series seems to
predict them (Yule's nonsense correlation). A hundred such sources span nearly all that the target
can do, so a criterion that counts the scans as independent prefers the full network.
"""

import numpy as np

from granger_joint.moments import SERIAL_LAGS, Moments

# Series count as smooth from this mean lag-1 autocorrelation of those residuals. It is 0.5 for
# simulated haemodynamics without noise. The paper's VARs stay below 0.1, even where their inflation
# is as large: there it comes from a slow source, and goes once that edge is in the model.
_LEAST_PERSISTENCE = 0.2


def smoothness_discount(subjects: Moments) -> float:
    """Return what the number of scans is divided by: the inflation of smooth series, or else 1."""
    inflation, persistence = serial_inflation(subjects)
    return max(inflation, 1.0) if persistence >= _LEAST_PERSISTENCE else 1.0


def serial_inflation(subjects: Moments) -> tuple[float, float]:
    """Return an absent edge's mean likelihood ratio per coefficient, and e(1).

    The first is Bartlett's (1935) variance of the covariance of two independent series. At order 1
    it is `1 + 2 sum_h r(h) e(h)`, where r is the regions' mean autocorrelation, and e that of
    their residuals given their own past.
    """
    if subjects.autocovariance is None:
        return 1.0, 0.0
    order = subjects.shape[1]
    series = subjects.autocovariance.swapaxes(1, 2).reshape(-1, order + SERIAL_LAGS + 1)
    series = series / series[:, :1]
    gaps = np.subtract.outer(np.arange(order + 1), np.arange(order + 1))
    toeplitz = series[:, np.abs(gaps[1:, 1:])]
    own = np.linalg.solve(toeplitz, series[:, 1 : order + 1, None])[..., 0]  # Yule-Walker
    whitening = np.column_stack([np.ones(len(own)), -own])
    residual = np.array(
        [
            np.einsum("ra,rab,rb->r", whitening, series[:, np.abs(lag + gaps)], whitening)
            for lag in range(SERIAL_LAGS + 1)
        ]
    )
    residual = (residual / residual[0]).mean(axis=1)
    source = series.mean(axis=0)[np.abs(np.arange(SERIAL_LAGS + 1)[:, None, None] + gaps[1:, 1:])]
    overlap = np.trace(np.linalg.solve(source[0], source), axis1=1, axis2=2) / order
    return float(1.0 + 2.0 * residual[1:] @ overlap[1:]), float(residual[1])
