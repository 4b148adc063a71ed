"""Stationary covariance functions of unit variance (Rasmussen and Williams, 2006, chapter 4)."""

import numpy as np

from tracking_core.common.arrays import Floats

RQ_ORDER = 2.0
CURVATURES = {"se": 1.0, "rq": 1.0, "matern32": 3.0, "matern52": 5.0 / 3.0}
"""Variance of the slope, for a length scale of 1."""


def correlation(kernel: str, lags: Floats) -> tuple[Floats, Floats]:
    """Its values at `lags`, which are in length scales, and its derivatives by them."""
    if kernel == "se":
        values = np.exp(-0.5 * lags**2)
        return values, -lags * values
    if kernel == "rq":
        base = 1.0 + 0.5 * lags**2 / RQ_ORDER
        return base**-RQ_ORDER, -lags * base ** -(RQ_ORDER + 1.0)
    reach = np.sqrt(3.0 if kernel == "matern32" else 5.0) * np.abs(lags)
    fall = np.exp(-reach)
    if kernel == "matern32":
        return (1.0 + reach) * fall, -3.0 * lags * fall
    return (1.0 + reach + reach**2 / 3.0) * fall, -5.0 / 3.0 * lags * (1.0 + reach) * fall
