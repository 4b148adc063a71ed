"""A fixed-lag smoother (Rauch, Tung and Striebel, 1965) of every confirmed track and its outline.

Each step back is a linear map, and such maps compose (Särkkä and García-Fernández, IEEE TAC 66(1),
2021). Kept in two stacks, they give each frame in three compositions, however long the lag.

With the gain G = P F' inv(F P F' + Q), a state of filtered mean m, given the next state x, has the
mean m + G (x - F m) and the covariance (I - G F) P (I - G F)' + G Q G'.
"""

from collections import deque
from collections.abc import Callable
from copy import copy, deepcopy
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Tracks
from tracking_core.geometry.gaussians import applied, carried, transposed

MAX_NUMBERS = 20_000_000
"""In the covariances that wait. Beyond it, the lag shortens."""

Step = Callable[[Floats, float], tuple[Floats, Floats, Floats]]
"""From states (N, D) and seconds to the states after them, F and Q."""


class Link(NamedTuple):
    """The states of these tracks, given later ones x: mean gains x + offsets, and these spreads."""

    serials: Ints
    gains: Floats
    offsets: Floats
    spreads: Floats

    def then(self, later: "Link | None") -> "Link":
        """The same, given the states on which `later` depends."""
        if later is None or not len(later.serials):
            return self
        rows = later.serials.searchsorted(self.serials) % len(later.serials)  # Ended: no gain.
        offsets = self.offsets + applied(self.gains, later.offsets[rows])
        spreads = self.spreads + carried(later.spreads[rows], self.gains)
        return Link(self.serials, self.gains @ later.gains[rows], offsets, spreads)


class FixedLagSmoother:
    """Takes each frame's Tracks, and gives them back `lag` seconds later with better states."""

    def __init__(self, step: Step) -> None:
        self._step, self._cut = step, False
        self._waiting: deque[tuple[Tracks, Ints]] = deque()
        self._latest: Link | None = None
        self._front: list[Link] = []
        """From each of the oldest frames to the first of `_back`; the oldest is last."""
        self._back: list[Link] = []
        self._through_back: Link | None = None

    def __deepcopy__(self, memo: dict[int, object]) -> "FixedLagSmoother":
        """Links and Tracks never change, so a copy shares them."""
        other = copy(self)
        other._step, other._waiting = deepcopy(self._step, memo), self._waiting.copy()
        other._front, other._back = self._front.copy(), self._back.copy()
        return other

    def add(
        self, tracks: Tracks, rows: Ints, serials: Ints, means: Floats, covariances: Floats
    ) -> None:
        """Take the whole states of these rising `serials`, of which `tracks` shows the `rows`."""
        if self._waiting and self._latest is not None:
            going_on = serials[:0] if self._cut else serials
            link = self._link(self._latest, going_on, tracks.stamp - self._waiting[-1][0].stamp)
            self._back.append(link)
            before = self._through_back
            self._through_back = link if before is None else before.then(link)
        self._latest = Link(serials, np.zeros_like(covariances), means, covariances)
        self._waiting.append((tracks, rows))
        self._cut = False

    def cut(self) -> None:
        """What follows lies in other coordinates, and says nothing of what went before."""
        self._cut = True

    def due(self, lag: float) -> list[tuple[Tracks, Floats, Floats]]:
        """The Tracks that are at least `lag` seconds old, each with its means and covariances."""
        found, waiting, latest = [], self._waiting, self._latest
        while waiting and latest is not None:
            crowded = len(waiting) * (latest.spreads.size + 1000) > MAX_NUMBERS
            if waiting[0][0].stamp > waiting[-1][0].stamp - lag + 1e-9 and not crowded:
                break
            tracks, rows = waiting.popleft()
            if not self._front:
                while self._back:
                    later = self._front[-1] if self._front else None
                    self._front.append(self._back.pop().then(later))
                self._through_back = None
            link = self._front.pop().then(self._through_back).then(latest) if waiting else latest
            found.append((tracks, link.offsets[rows], link.spreads[rows]))
        return found

    def _link(self, before: Link, serials: Ints, dt: float) -> Link:
        moved, motion, noise = self._step(before.offsets, dt)
        spreads = carried(before.spreads, motion) + noise
        identity = np.eye(spreads.shape[1])
        spreads += (1e-12 * spreads + 1e-200) * identity
        gains = transposed(np.linalg.solve(spreads, motion @ before.spreads))
        gains *= np.isin(before.serials, serials)[:, None, None]
        left = carried(before.spreads, identity - gains @ motion) + carried(noise, gains)
        return Link(before.serials, gains, before.offsets - applied(gains, moved), left)
