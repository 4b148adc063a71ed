"""An ellipse as a random matrix X (Feldmann, Fränken and Koch, IEEE TSP 59(4), 2011).

A cluster of n points with the `seen` scatter Z, where Y was `expected`, gives

    X <- X + n / (n + m) (N Z N' - X),    with N such that N Y N' = X,

where m counts the points that X rests on, and fades with time. The state is the radius of a disc of
the ellipse's area, two numbers for its stretch, and m. The Kalman filter leaves them alone.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.extent.outline import DIRECTIONS, OutlineModel
from tracking_core.geometry.gaussians import carried, power

PRIOR_POINTS = 3.0
MOST_POINTS = 12.0
"""That one cluster is worth. More repeat the same errors."""
SPAN = 0.55
"""Greatest semi-axis, over the length of the points."""
MAX_STRETCH = 8.0
MAX_RATIO = 4.0
"""Greatest factor by which one cluster can ask a squared axis to change."""


class EllipseModel(OutlineModel):
    """What is known of it fades over `memory` seconds."""

    random_matrix = True

    def __init__(self, memory: float) -> None:
        super().__init__(0, memory)
        self.size, self.terms = 4, 0

    def prior(self, radii: Floats, doubt: float) -> tuple[Floats, Floats]:
        return np.outer(radii, [1.0, 0.0, 0.0, 0.0]), np.zeros((len(radii), 4))

    def transition(self, dt: float) -> tuple[Floats, Floats]:
        return np.array([1.0, 1.0, 1.0, np.exp(-dt / self._memory)]), np.zeros(4)

    def radii(self, shapes: Floats) -> Floats:
        inverse = np.linalg.inv(matrices(shapes))
        return np.asarray(np.einsum("vi,nij,vj->nv", DIRECTIONS, inverse, DIRECTIONS) ** -0.5)

    def sigmas(self, shapes: Floats, covariances: Floats) -> Floats:
        return np.asarray(self.radii(shapes) / np.sqrt(2.0 * (PRIOR_POINTS + shapes[:, 3:])))

    def learn(
        self, shapes: Floats, expected: Floats, seen: Floats, counts: Floats, spans: Floats
    ) -> Floats:
        """New `shapes` (K, 4), given the scatter (K, 2, 2) that was `expected` and that was `seen`.

        The former holds the noise and which part is in view, so any kind of point will do. An axis
        grows only as far as the points' `spans` (K,) bear out: a near side leaves the depth open.
        """
        before, counts = matrices(shapes), np.minimum(counts, MOST_POINTS)
        whitening = power(before, -0.5)  # As seen with the ellipse made a circle.
        expected, seen = carried(expected, whitening), carried(seen, whitening)
        values, axes = np.linalg.eigh(carried(seen, power(expected, -0.5)))
        ratios = carried(np.minimum(values, MAX_RATIO)[:, :, None] * np.eye(2), axes)
        gains = (counts / (counts + PRIOR_POINTS + shapes[:, 3]))[:, None, None]
        after = before + gains * (carried(ratios, power(before, 0.5)) - before)
        values, axes = np.linalg.eigh(after)
        longest = np.maximum((SPAN * spans) ** 2, np.linalg.eigvalsh(before)[:, 1])
        values = np.minimum(values, longest[:, None])
        logs = np.log(np.maximum(values, values[:, 1:] / MAX_STRETCH**2))
        logs = carried(logs[:, :, None] * np.eye(2), axes)
        xx, xy, yy = logs[:, 0, 0], logs[:, 0, 1], logs[:, 1, 1]
        return np.column_stack(
            [np.exp(0.25 * (xx + yy)), 0.5 * (xx - yy), xy, shapes[:, 3] + counts]
        )

    def filled_by(self, scatter: Floats) -> Floats:
        values, axes = np.linalg.eigh(4.0 * scatter)
        logs = np.log(np.maximum(values, values[:, 1:] / MAX_STRETCH**2))
        stretch = 0.5 * (logs[:, 1] - logs[:, 0])
        turn = 2.0 * np.arctan2(axes[:, 1, 1], axes[:, 0, 1])
        radii = np.exp(0.25 * logs.sum(axis=1))
        return np.column_stack([radii, stretch * np.cos(turn), stretch * np.sin(turn), 0.0 * radii])


def matrices(shapes: Floats) -> Floats:
    """X (N, 2, 2), whose ellipse is p' inv(X) p = 1."""
    stretch = np.maximum(np.hypot(shapes[:, 1], shapes[:, 2]), 1e-12)[:, None, None]
    along = shapes[:, [[1, 2], [2, 1]]] * [[1.0, 1.0], [1.0, -1.0]] / stretch
    unit = np.cosh(stretch) * np.eye(2) + np.sinh(stretch) * along
    return np.asarray(shapes[:, :1, None] ** 2 * unit)
