"""What a bearing tells about a position (P. Skoglar's thesis, Linköping 2012, chapter 3)."""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.geometry.cameras.lens import Lens

TINY = 1e-300


def bearing_sigma(pointing_sigma: float, lens: Lens) -> float:
    """Error of a line of sight, in radians: that of the pointing, and one pixel."""
    return float(np.hypot(pointing_sigma, 1.0 / lens.focal[0]))


def bearing_information(offsets: Floats, sigma: float, detection: Floats, axes: int = 3) -> Floats:
    """Expected information (..., 3, 3), in 1/m², from one view of a target at `offsets` (..., 3).

    It is PD (I - n n') / (sigma r)², with n the line of sight, r the distance, `sigma` the
    direction's error in radians and PD = `detection` (...). The thesis prints the xz and yz terms
    with the opposite sign, which would credit a camera with measuring range. With `axes` 2,
    only the xy block (..., 2, 2) is given: all that counts for a target on the ground.
    """
    square = np.maximum(np.einsum("...i,...i->...", offsets, offsets), 1e-6)[..., None, None]
    across = np.eye(axes) - offsets[..., :axes, None] * offsets[..., None, :axes] / square
    return np.asarray(across * (detection[..., None, None] / (sigma**2 * square)))


def ground_costs(prior: Floats, views: Floats, criterion: str, growth: float = 0.0) -> Floats:
    """The cost (...) of what S `views` (..., S, 2, 2), as information, leave of `prior` (2, 2).

    `trace` is tr P and `determinant` ln det P at the end. `mutual_information` is minus the nats
    that all the views tell of a target whose variance per axis rises by `growth` before each.
    """
    if criterion != "mutual_information":
        total = np.linalg.inv(prior) + views.sum(axis=-3)
        xx, xy, yy = total[..., 0, 0], total[..., 0, 1], total[..., 1, 1]
        determinant = np.maximum(xx * yy - xy * xy, TINY)
        return np.asarray((xx + yy) / determinant if criterion == "trace" else -np.log(determinant))
    xx, xy, yy, nats = prior[0, 0], prior[0, 1], prior[1, 1], np.zeros(views.shape[:-3])
    for view in np.moveaxis(views, -3, 0):
        a, b, c = view[..., 0, 0], view[..., 0, 1], view[..., 1, 1]
        xx, yy = xx + growth, yy + growth
        before = xx * yy - xy * xy
        # det(I + P Y), which is det S / det R.
        ratio = np.maximum(1.0 + a * xx + 2.0 * b * xy + c * yy + before * (a * c - b * b), 1.0)
        xx, xy, yy = (xx + before * c) / ratio, (xy - before * b) / ratio, (yy + before * a) / ratio
        nats = nats + 0.5 * np.log(ratio)
    return np.asarray(-nats)


def position_errors(information: Floats) -> Floats:
    """sqrt(tr P) (...) for P the inverse of `information` (..., 3, 3), faster than by numpy's."""
    a, b, c = information[..., 0, 0], information[..., 0, 1], information[..., 0, 2]
    d, e, f = information[..., 1, 1], information[..., 1, 2], information[..., 2, 2]
    xx, yy, zz = d * f - e * e, a * f - c * c, a * d - b * b
    determinants = a * xx + b * (c * e - b * f) + c * (b * e - c * d)
    return np.sqrt(xx / determinants + yy / determinants + zz / determinants)
