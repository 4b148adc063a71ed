"""Keeps a sensor whose clock runs ahead from making all the others look late."""

from tracking_core.errors import InputError

RECENT = 2.0
"""Seconds for which a sensor that was on time stands witness."""
SLOWEST = 1.0
"""Seconds by which a stamp may lag and still be on time."""


class ClockCheck:
    """The tracker follows the newest stamp, and drops what is `max_lateness` seconds older."""

    def __init__(self, max_lateness: float) -> None:
        self._limit = max_lateness
        self._on_time: dict[str, tuple[float, float]] = {}
        """By sensor, when it last spoke and how far its stamp lagged."""

    def check(self, sensor: str, stamp: float, now: float) -> None:
        """Raises InputError for a stamp in the future, while another sensor agrees with `now`."""
        lag = now - stamp
        self._on_time = {
            name: (at, behind)
            for name, (at, behind) in self._on_time.items()
            if name != sensor and abs(now - at) < RECENT
        }
        if -self._limit <= lag <= SLOWEST:
            self._on_time[sensor] = now, lag
        for name, (_, behind) in self._on_time.items():
            if lag < min(behind, 0.0) - self._limit:
                raise InputError(
                    f"The stamps of {sensor} are {-lag:.2f} s ahead of this host's clock, which "
                    f"{name} agrees with. Synchronise the clocks, as with chrony or PTP."
                )
