"""What a bearing tells about a position (P. Skoglar's thesis, Linköping 2012, chapter 3)."""

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.geometry.camera_lens import Lens


def bearing_sigma(pointing_sigma: float, lens: Lens) -> float:
    """Error of a line of sight, in radians: that of the pointing, and one pixel."""
    return float(np.hypot(pointing_sigma, 1.0 / lens.focal[0]))


def bearing_information(offsets: Floats, sigma: float, detection: Floats) -> Floats:
    """Expected information (..., 3, 3), in 1/m², from one view of a target at `offsets` (..., 3).

    It is PD (I - n n') / (sigma r)², with n the line of sight, r the distance, `sigma` the
    direction's error in radians and PD = `detection` (...). The thesis prints the xz and yz terms
    with the opposite sign, which would credit a camera with measuring range.
    """
    square = np.maximum(np.einsum("...i,...i->...", offsets, offsets), 1e-6)[..., None, None]
    across = np.eye(3) - offsets[..., :, None] * offsets[..., None, :] / square
    return np.asarray(across * (detection[..., None, None] / (sigma**2 * square)))


def ground_variance(prior: Floats, information: Floats) -> Floats:
    """Trace (...) of the covariance that `information` (..., 3, 3) leaves of `prior` (2, 2).

    The target is known to be on the ground, so only the xy block counts.
    """
    total = np.linalg.inv(prior) + information[..., :2, :2]
    determinant = total[..., 0, 0] * total[..., 1, 1] - total[..., 0, 1] * total[..., 1, 0]
    return np.asarray((total[..., 0, 0] + total[..., 1, 1]) / determinant)


def invert_3x3(matrices: Floats) -> tuple[Floats, Floats]:
    """Inverses (..., 3, 3) and determinants (...) of symmetric matrices, faster than numpy's."""
    a, b, c = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 0, 2]
    d, e, f = matrices[..., 1, 1], matrices[..., 1, 2], matrices[..., 2, 2]
    xx, xy, xz, yz = d * f - e * e, c * e - b * f, b * e - c * d, b * c - a * e
    determinants = a * xx + b * xy + c * xz
    adjugate = np.stack([xx, xy, xz, xy, a * f - c * c, yz, xz, yz, a * d - b * b], axis=-1)
    return (adjugate / determinants[..., None]).reshape(matrices.shape), determinants


def point_costs(information: Floats, criterion: str) -> Floats:
    """tr P (...) for the criterion `trace`, else ln det P, where P inverts `information`."""
    covariances, determinants = invert_3x3(information)
    if criterion == "trace":
        return np.asarray(np.einsum("...ii->...", covariances))
    return np.asarray(-np.log(determinants))
