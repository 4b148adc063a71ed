"""A vector field over the ground, as a Gaussian process with a squared-exponential kernel.

It is a sum of Gaussian bumps on a square lattice, whose weights are independent a priori (Higdon,
2002). So bumps can be added where targets first go, and what has been learned stays as it is.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Flow

AROUND = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3)], float)
"""Farther bumps give under 0.2% of their height."""
KNOWN = 0.7
"""The field is shown where its standard deviation is under this share of the prior's."""


class FlowField:
    """Of this `kind`, velocity or acceleration. `sigma` is the prior standard deviation per axis.

    `nodes` (L, 2) are in steps of `length`, the kernel's length scale. `weights` (2 L,) has x and y
    of each in turn, with `covariance`. There are at most `room` nodes.
    """

    def __init__(self, kind: str, length: float, sigma: float, room: int) -> None:
        self.kind, self.length, self.sigma, self.room = kind, length, sigma, room
        self.nodes: Floats = np.empty((0, 2))
        self.weights: Floats = np.empty(0)
        self.covariance: Floats = np.empty((0, 0))
        self._covered: set[tuple[float, ...]] = set()

    def cover(self, places: Floats) -> None:
        """Add the nodes that matter at `places` (N, 2), as far as there is room."""
        cells = dict.fromkeys(map(tuple, np.rint(places / self.length).tolist()))
        new = [cell for cell in cells if cell not in self._covered]
        if not new or len(self.nodes) >= self.room:
            return
        self._covered.update(new)
        wanted = (np.array(new)[:, None] + AROUND).reshape(-1, 2)
        nodes = dict.fromkeys(map(tuple, np.vstack([self.nodes, wanted]).tolist()))
        self.nodes, size = np.array(list(nodes)[: self.room]), len(self.weights)
        self.weights = np.pad(self.weights, (0, self.nodes.size - size))
        known, self.covariance = self.covariance, np.eye(self.nodes.size)
        self.covariance[:size, :size] = known

    def bumps(self, places: Floats) -> tuple[Floats, Floats]:
        """The height (N, L) of each at `places` (N, 2), and its gradient (N, 2, L)."""
        offsets = places[:, :, None] / self.length - self.nodes.T
        squares = np.square(offsets).sum(axis=1)
        # Exact zeros, since products of tiny numbers are slow.
        heights = self.sigma * np.sqrt(2.0 / np.pi) * np.exp(-squares) * (squares < 30.0)
        return heights, -2.0 / self.length * offsets * heights[:, None]

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """The field (N, 2) at `places` (N, 2), and its variance per axis (N,)."""
        heights, spread = self.bumps(places)[0], self.covariance
        both = 0.5 * (spread[::2, ::2] + spread[1::2, 1::2])
        variances = ((heights @ both) * heights).sum(axis=1) + self.lacking(heights)
        return heights @ self.weights.reshape(-1, 2), variances

    def lacking(self, heights: Floats) -> Floats:
        """Prior variance (N,) of the bumps for which there was no room."""
        return np.asarray(np.maximum(0.96 * self.sigma**2 - np.square(heights).sum(axis=1), 0.0))

    def learn(self, rows: Floats, errors: Floats, noise: Floats) -> Floats:
        """Kalman update with M measurements `rows` (M, 2 L). Returns the change of the weights."""
        cross = rows @ self.covariance
        root = np.linalg.cholesky(cross @ rows.T + noise)
        cross = np.linalg.solve(root, cross)
        change = np.linalg.solve(root, errors) @ cross
        self.weights = self.weights + change
        self.covariance -= cross.T @ cross
        return np.asarray(change)

    def fade(self, kept: float) -> None:
        """Return towards the prior, keeping this share of the field."""
        self.weights = kept * self.weights
        self.covariance *= kept**2
        self.covariance[np.diag_indices_from(self.covariance)] += 1.0 - kept**2

    def shown(self) -> Flow:
        """The field where something is known of it, at half the nodes' spacing."""
        halves = np.array([[0.0, 0.0], [0.5, 0.0], [0.0, 0.5], [0.5, 0.5]])
        places = self.length * (self.nodes[:, None] + halves).reshape(-1, 2)
        vectors, variances = self.at(places)
        known = variances < (KNOWN * self.sigma) ** 2
        sigmas = np.sqrt(np.maximum(variances[known], 0.0))
        return Flow(self.kind, 0.5 * self.length, places[known], vectors[known], sigmas)
