"""A vector field over the ground, as a Gaussian process with a squared-exponential kernel.

It is a sum of radial basis functions at the nodes u_l of a square lattice, one `length` apart:

    f(p) = sum over l of phi_l(p) w_l,    phi_l(p) = `sigma` √(2 / π) exp(-|p - u_l|² / `length`²).

The `weights` w_l are standard normal and independent a priori, unlike those of Veibäck's inducing
points (Linköping, 2018). So nodes can be added where targets first go, and what is learned stays.
"""

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Flow

AROUND = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3)], float)
"""Farther basis functions give under 0.2% of their peak."""
KNOWN = 0.7
"""The field is shown where its standard deviation is under this fraction of the prior's."""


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

    def basis_functions(self, places: Floats) -> tuple[Floats, Floats]:
        """phi (N, L) at `places` (N, 2), and its gradient (N, 2, L)."""
        offsets = places[:, :, None] / self.length - self.nodes.T
        squares = np.square(offsets).sum(axis=1)
        # Exact zeros, since products of tiny numbers are slow.
        basis = self.sigma * np.sqrt(2.0 / np.pi) * np.exp(-squares) * (squares < 30.0)
        return basis, -2.0 / self.length * offsets * basis[:, None]

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """The field (N, 2) at `places` (N, 2), and its variance per axis (N,)."""
        basis, covariance = self.basis_functions(places)[0], self.covariance
        both = 0.5 * (covariance[::2, ::2] + covariance[1::2, 1::2])
        variances = ((basis @ both) * basis).sum(axis=1) + self.truncated_variance(basis)
        return basis @ self.weights.reshape(-1, 2), variances

    def truncated_variance(self, basis: Floats) -> Floats:
        """Prior variance (N,) of the basis functions for which there was no room."""
        return np.asarray(np.maximum(0.96 * self.sigma**2 - np.square(basis).sum(axis=1), 0.0))

    def learn(self, jacobian: Floats, innovations: Floats, noise: Floats) -> Floats:
        """Kalman update, with the `jacobian` (M, 2 L). Returns the change of the weights."""
        cross = jacobian @ self.covariance
        root = np.linalg.cholesky(cross @ jacobian.T + noise)
        cross = np.linalg.solve(root, cross)
        change = np.linalg.solve(root, innovations) @ cross
        self.weights = self.weights + change
        self.covariance -= cross.T @ cross
        return np.asarray(change)

    def fade(self, decay: float) -> None:
        """Return towards the prior, with the field multiplied by `decay`."""
        self.weights = decay * self.weights
        self.covariance *= decay**2
        self.covariance[np.diag_indices_from(self.covariance)] += 1.0 - decay**2

    def shown(self) -> Flow:
        """The field where something is known of it, at half the nodes' spacing."""
        halves = np.array([[0.0, 0.0], [0.5, 0.0], [0.0, 0.5], [0.5, 0.5]])
        places = self.length * (self.nodes[:, None] + halves).reshape(-1, 2)
        vectors, variances = self.at(places)
        known = variances < (KNOWN * self.sigma) ** 2
        sigmas = np.sqrt(np.maximum(variances[known], 0.0))
        return Flow(self.kind, 0.5 * self.length, places[known], vectors[known], sigmas)
