"""GOSPA with p = 2 and alpha = 2 (Rahmathullah, Garcia-Fernandez and Svensson, FUSION 2017)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking_core.arrays import Floats


def squared_parts(distances: Floats, cutoff: float) -> tuple[float, float, float]:
    """Localisation, missed and false costs at one time, which add up to the square of GOSPA.

    `distances` (N, M) runs from each true target to each track.
    """
    rows, columns = linear_sum_assignment(np.minimum(distances, cutoff) ** 2)
    errors = distances[rows, columns]
    errors = errors[errors < cutoff]
    targets, tracks = distances.shape
    penalty = cutoff**2 / 2
    return (
        float(errors @ errors),
        penalty * (targets - len(errors)),
        penalty * (tracks - len(errors)),
    )
