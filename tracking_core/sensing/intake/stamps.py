"""Tells a clock that has jumped from a wrong stamp, and keeps sensors in stamp order."""

import math
from dataclasses import dataclass, field

from tracking_core.inputs import SensorReading

LEAP = 5.0
"""Seconds. A stamp this far ahead, and twenty usual intervals, is not believed by itself."""


@dataclass(frozen=True)
class Verdict:
    """What became of a reading, and of the one held before it."""

    accepted: list[SensorReading] = field(default_factory=list)
    jumped_back: bool = False
    stray: SensorReading | None = None


class StampGuard:
    """Watches one source. A reading far from the one before is held until the next one tells."""

    def __init__(self, jump: float) -> None:
        self._jump = jump
        self._latest: float | None = None
        self._interval = 0.0
        self._held: SensorReading | None = None

    def check(self, reading: SensorReading) -> Verdict:
        """Judge the source's next reading."""
        held, self._held = self._held, None
        latest, stamp = self._latest, reading.stamp
        if latest is None or -self._jump <= stamp - latest <= max(LEAP, 20.0 * self._interval):
            if latest is not None and stamp > latest:
                self._interval += 0.2 * (stamp - latest - self._interval)
            self._latest = stamp if latest is None else max(stamp, latest)
            return Verdict([reading], stray=held)
        if held is None or stamp < held.stamp - self._jump or (held.stamp < latest < stamp):
            self._held = reading
            return Verdict(stray=held)
        self._latest, self._interval = max(stamp, held.stamp), abs(stamp - held.stamp)
        return Verdict([held, reading], jumped_back=held.stamp < latest)

    def flush(self) -> Verdict:
        """At the end of the input, a last reading may lie far ahead, but not far behind."""
        held, self._held = self._held, None
        if held is not None and self._latest is not None and held.stamp > self._latest:
            self._latest = held.stamp
            return Verdict([held])
        return Verdict(stray=held)


class StampOrder:
    """Knows when a sensor that lags has yet to deliver a reading older than another's.

    A reading waits for it until some sensor is `patience` seconds further on.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self.reset()

    def reset(self) -> None:
        """Forget all sensors."""
        self._latest: dict[str, float] = {}
        self._periods: dict[str, float] = {}

    def note(self, source: str, stamp: float) -> None:
        """A reading has arrived."""
        latest = self._latest.setdefault(source, stamp)
        if stamp > latest:
            # A gap must not pass for the period, so that rises slowly and falls at once.
            self._periods[source] = min(stamp - latest, 1.2 * self._periods.get(source, math.inf))
            self._latest[source] = stamp

    def is_early(self, source: str, stamp: float, stalled: bool) -> bool:
        """Whether the reading of `source` at `stamp` should wait.

        `stalled` says that an older one has come, and still waits for its transform.
        """
        if len(self._latest) < 2:
            return False
        oldest = max(self._latest.values()) - self._patience
        awaited = any(
            other != source and oldest - 2 * period < self._latest[other] < stamp - 1.01 * period
            for other, period in self._periods.items()
        )
        return stamp > oldest and (stalled or awaited)
