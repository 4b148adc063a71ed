"""Stationary covariance functions of unit variance (Rasmussen and Williams, 2006, chapter 4).

At a lag of d length scales, with a = RQ_ORDER:

    se        exp(-d² / 2)                 rq        (1 + d² / (2 a))^-a
    matern32  (1 + u) exp(-u), u = √3 |d|  matern52  (1 + u + u² / 3) exp(-u), u = √5 |d|
"""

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
    scaled = np.sqrt(3.0 if kernel == "matern32" else 5.0) * np.abs(lags)
    decay = np.exp(-scaled)
    if kernel == "matern32":
        return (1.0 + scaled) * decay, -3.0 * lags * decay
    return (1.0 + scaled + scaled**2 / 3.0) * decay, -5.0 / 3.0 * lags * (1.0 + scaled) * decay
