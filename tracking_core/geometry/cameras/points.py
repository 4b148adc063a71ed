"""Checks on calibration points (N, 4): u and v in pixels, x and y in metres on the ground."""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.errors import InputError
from tracking_core.geometry.cameras.fit import best_fit, linear_fits
from tracking_core.geometry.transforms import FARTHEST

THINNEST = 0.005
"""Points whose spread across a line is less than this fraction of that along it lie on the line."""
CLICK_SIGMA = 0.5
"""Pixels. No point is expected to be picked better than this."""
FALSE_ALARMS = 0.002
"""Chance that Gaussian noise alone makes a point of a file look mistyped."""
MAX_RETRIALS = 8
SAMPLES = 60


def describe(points: Floats, index: int, lines: Ints | None = None) -> str:
    """A point as its owner would find it in the file, whose `lines` (N,) hold the points."""
    values = ", ".join(f"{value:.10g}" for value in points[index])
    return f"point {index + 1} ({values})" + ("" if lines is None else f" in line {lines[index]}")


def check_points(
    points: Floats, size: tuple[int, int], name: str, lines: Ints | None = None
) -> None:
    """Raise InputError, about `name`, unless `points` fix a homography of images of `size`."""
    if len(points) < 4:
        raise InputError(f"{name} needs at least 4 points, and has {len(points)}. Give 10 or more.")
    outside = ((points[:, :2] < -1.0) | (points[:, :2] > size)).any(axis=1)
    if outside.any():
        raise InputError(
            f"{name}: {describe(points, int(outside.argmax()), lines)} is outside a "
            f"{size[0]}x{size[1]} image. Check the size, and that u counts columns and v rows, "
            "from the top left."
        )
    if np.abs(points).max() > FARTHEST:
        far = int(np.abs(points).max(axis=1).argmax())
        raise InputError(f"{name}: {describe(points, far, lines)} is too far away. Give metres.")
    for where, pairs in (("on the ground", points[:, 2:]), ("in the image", points[:, :2])):
        seen: dict[tuple[float, ...], int] = {}
        for index, pair in enumerate(pairs.tolist()):
            if (first := seen.setdefault(tuple(pair), index)) != index:
                raise InputError(
                    f"{name}: {describe(points, index, lines)} repeats point {first + 1} {where}. "
                    "Correct or delete one."
                )
        if _collinear(pairs):
            raise InputError(
                f"{name}: the points, or all but one, lie on a line {where}. Add points to the "
                "side of it, so that four of them make a wide quadrilateral."
            )


def _collinear(pairs: Floats) -> bool:
    offsets = pairs - np.median(pairs, axis=0)
    # The median, since one mistyped point far away would make any layout look thin.
    length, count = np.median(np.hypot(*offsets.T)), len(pairs) - 1
    means = (offsets.sum(axis=0) - offsets) / count
    moments = (offsets.T @ offsets - offsets[:, :, None] * offsets[:, None]) / count
    variances = np.linalg.eigvalsh(moments - means[:, :, None] * means[:, None])
    return bool(variances.min() < (THINNEST * length) ** 2)


def consistent(points: Floats, size: tuple[int, int]) -> Bools:
    """Which points (N,) agree with the rest. Up to a quarter of six or more may not.

    A forward search (Atkinson and Riani): from the three quarters that a least-quantile fit
    suits best, each other point joins unless an F test finds that it spoils the fit.
    """
    count = len(points)
    if count < 6:
        return np.ones(count, bool)
    core, random = count - count // 4, np.random.default_rng(0)
    rough = (
        fit.squares(points)
        for draw in range(SAMPLES)
        for fit in linear_fits(
            points[random.choice(count, min(core, 5 + draw % 3), replace=False)], size, "fisheye"
        )
    )
    kept, refused = np.zeros(count, bool), np.zeros(count, bool)
    kept[np.argsort(min(rough, key=lambda squares: np.sort(squares)[:core].sum()))[:core]] = True
    fit = best_fit(points[kept], size)
    while not (kept | refused).all() and refused.sum() < MAX_RETRIALS:
        squares, spare = fit.squares(points), 2 * kept.sum() - fit.model.unknowns
        total = max(squares[kept].sum(), spare * CLICK_SIGMA**2)
        allowed = total * ((count / FALSE_ALARMS) ** (2.0 / spare) - 1.0)
        waiting = np.where(kept | refused, np.inf, squares)
        # A far point may only be showing more of the lens, so it is judged after a new fit.
        joining = waiting <= max(min(allowed, 25.0 * total / spare), waiting.min())
        trial = best_fit(points[kept | joining], size)
        rise = trial.squares(points[kept | joining]).sum() - squares[kept].sum()
        if waiting.min() <= allowed or rise <= allowed:
            kept, fit = kept | joining, trial
        else:
            refused |= joining
    return kept
