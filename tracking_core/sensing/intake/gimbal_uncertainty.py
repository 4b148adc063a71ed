"""How far a gimbal's direction at an image's stamp may be from what its feedback says.

The variance per axis is q^2 / 12 + (a g / (g + STARTS))^2 u (1 - u) / 2. The first term is that of
rounding to the resolution q. The second is that of interpolating, at the fraction u of a gap of g
seconds, over a turn a that may have been made at any moment of it.
"""

from bisect import bisect_left

import numpy as np

from tracking_core.inputs import GimbalState

HISTORY = 2000
STARTS = 0.3
"""Seconds in which a gimbal can start or stop, unseen between two samples."""
STEPS = 5
"""Changes that must all be multiples of the least, for it to count as the feedback's resolution."""


class GimbalUncertainty:
    """Learns the resolution of the feedback, and keeps its recent samples."""

    def __init__(self) -> None:
        self._states: list[GimbalState] = []
        self._steps: list[float] = []

    def add(self, state: GimbalState) -> None:
        """Note one sample."""
        if self._states:
            last = self._states[-1]
            changes = abs(state.pan - last.pan), abs(state.tilt - last.tilt)
            self._steps = [*self._steps, *(step for step in changes if step > 1e-9)][-20:]
            if state.stamp <= last.stamp:
                self._states = self._states[: bisect_left(self._states, state.stamp, key=_stamp)]
        self._states.append(state)
        del self._states[:-HISTORY]

    def at(self, stamp: float) -> float:
        """Standard deviation per axis, in radians, of the angles interpolated at `stamp`."""
        rounding = 0.0
        if len(self._steps) >= STEPS:
            multiples = np.divide(self._steps, min(self._steps))
            # A steady slew has equal steps too, but they are not whole tenths of a degree.
            tenths = np.degrees(min(self._steps)) * 10.0
            if (
                np.abs(multiples - np.rint(multiples)).max() < 0.02
                and abs(tenths - round(tenths)) < 0.01
            ):
                rounding = min(min(self._steps), np.radians(2.0)) / 12**0.5
        after = bisect_left(self._states, stamp, key=_stamp)
        if not 0 < after < len(self._states):
            return rounding
        first, second = self._states[after - 1 : after + 1]
        gap = second.stamp - first.stamp
        share = (stamp - first.stamp) / gap
        turn = np.hypot(np.angle(np.exp(1j * (second.pan - first.pan))), second.tilt - first.tilt)
        between = turn * np.sqrt(0.5 * share * (1.0 - share)) * gap / (gap + STARTS)
        return float(np.hypot(rounding, between))


def _stamp(state: GimbalState) -> float:
    return state.stamp
