"""Periodic work that keeps out of the way of readings."""

import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

PERIOD = 0.25
"""Seconds between rounds, and so between checks of which publishers there are."""
EARLY = 0.5
"""Fraction of that after which a round may be made, if a reading has just been dealt with."""


class Timers:
    """A round is made just after a reading, when the next is farthest off, or else by a timer.

    The time is the wall's, which passes even when /clock stands still.
    """

    def __init__(self, node: Node) -> None:
        self._callbacks: list[tuple[float, Callable[[], None]]] = []
        self._due: list[float] = []
        self._round_at = time.monotonic()
        self._timer = node.create_timer(
            PERIOD, self._round, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def add(self, callback: Callable[[], None], period: float = PERIOD) -> None:
        """Have `callback` done about every `period` seconds."""
        self._callbacks.append((period, callback))
        self._due.append(time.monotonic() + period)

    def offer(self) -> None:
        """Say that now is a good moment."""
        if time.monotonic() - self._round_at > EARLY * PERIOD:
            self._timer.reset()
            self._round()

    def _round(self) -> None:
        now = self._round_at = time.monotonic()
        for index, (period, callback) in enumerate(self._callbacks):
            if now > self._due[index] - 0.5 * PERIOD:
                self._due[index] = max(self._due[index], now - 0.5 * PERIOD) + period
                callback()
