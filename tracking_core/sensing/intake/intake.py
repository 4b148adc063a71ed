"""From messages as they come to posed readings in stamp order."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from tracking_core.common.notices import Notices
from tracking_core.errors import InputError
from tracking_core.inputs import MAX_STAMP, Message, SensorReading
from tracking_core.sensing.intake.stamps import LEAP, StampGuard, Verdict
from tracking_core.sensing.intake.telemetry import Telemetry
from tracking_core.sensing.intake.tf_filter import TfFilter
from tracking_core.sensing.sensor import PosedReading

if TYPE_CHECKING:
    from tracking_core.settings import Settings

MAX_REMOTE_SENSORS = 256


class Intake:
    """Checks stamps, keeps the telemetry, and holds each reading until tf gives its pose.

    `dropped` holds the number of messages of each source that could not be used, and `problems`
    the latest reason. `on_jump` is called with the new time when tracking must start afresh.
    """

    def __init__(
        self,
        settings: "Settings",
        telemetry: Telemetry,
        notices: Notices,
        on_jump: Callable[[float], None],
    ) -> None:
        self.dropped: dict[str, int] = {}
        self.problems: dict[str, str] = {}
        self.tf_filter = TfFilter(
            settings.input, telemetry, self.reject, bool(settings.camera.calibration)
        )
        self._telemetry, self._notices, self._on_jump = telemetry, notices, on_jump
        self._jump, self._lateness = settings.input.jump, settings.lateness
        self._guarded_jump = max(settings.input.jump, settings.tracker.late_lag)
        self._guards: dict[str, StampGuard] = {}
        self._carriers: dict[str, str] = {}
        """For each sensor on another host, the source that brings its observations."""
        self._left_behind: dict[str, float] = {}
        """Since the tracks last advanced, each source's first stamp that was far older."""
        self._tracked = 0.0

    def take(
        self, source: str, message: Message | SensorReading
    ) -> Iterator[PosedReading[SensorReading]]:
        """The readings that one message of `source` makes due. Use each before the next."""
        try:
            if not abs(message.stamp) < MAX_STAMP:
                raise InputError("A stamp is NaN or far from any date. Check the sensor's clock.")
            if isinstance(message, SensorReading):
                message.check_size()
                if message.relayed_from is not None:
                    source = self._carried(source, message.relayed_from)
                elif source in self._carriers:
                    return  # Its evidence would count twice.
                guard = self._guards.setdefault(source, StampGuard(self._guarded_jump))
                yield from self._admit(source, guard.check(message))
            else:
                self._telemetry.note(message)
        except InputError as error:
            self.reject(source, str(error))
        yield from self.tf_filter.release()

    def flush(self) -> Iterator[PosedReading[SensorReading]]:
        """At the end of the input, the readings that still wait."""
        for source, guard in self._guards.items():
            yield from self._admit(source, guard.flush())
        yield from self.tf_filter.release(final=True)

    def check_lateness(self, source: str, stamp: float, tracked: float) -> None:
        """Raises InputError if a reading at `stamp` is too old for tracks that are at `tracked`."""
        late = tracked - stamp
        if tracked != self._tracked:
            self._tracked, self._left_behind = tracked, {}
        if late <= self._lateness:
            return
        # A sensor whose clock ran ahead must not lock the others out once it has gone.
        if late <= self._jump or stamp - self._left_behind.setdefault(source, stamp) <= LEAP:
            raise InputError(
                f"It is {late:.2f} s older than the tracks. Put all sensors on one clock, or "
                "raise input.max_lateness or tracker.late_lag."
            )
        self.restart(stamp)
        self._notices.tell(
            f"The tracks were {late:.1f} s ahead of {source}, and no other sensor speaks, so "
            "tracking starts afresh."
        )

    def restart(self, stamp: float) -> None:
        """Start tracking afresh at `stamp`."""
        self.tf_filter.restart()
        self._left_behind.clear()
        self._telemetry.transforms.forget_after(stamp + self._jump)
        self._on_jump(stamp)

    def reject(self, source: str, reason: str) -> None:
        """Count a message of `source` that could not be used."""
        source = self.carrier(source)
        if source not in self.problems:
            self._notices.tell(f"Dropped a message of {source}: {reason}")
        self.dropped[source] = self.dropped.get(source, 0) + 1
        self.problems[source] = reason

    def carrier(self, source: str) -> str:
        """What brings the readings of `source`: itself, or a topic of observations."""
        return self._carriers.get(source, source)

    def _carried(self, carrier: str, sensor: str) -> str:
        """The sensor's own name, since several may share one topic of observations."""
        if sensor not in self._carriers:
            if len(self._carriers) >= MAX_REMOTE_SENSORS:
                raise InputError(
                    f"Observations name over {MAX_REMOTE_SENSORS} sensors. Check their `source`."
                )
            self._notices.tell(f"{carrier} brings the observations of {sensor}.")
        self._carriers[sensor] = carrier
        return sensor

    def _admit(self, source: str, verdict: Verdict) -> Iterator[PosedReading[SensorReading]]:
        if verdict.stray is not None:
            self.reject(
                source,
                f"Its stamp {verdict.stray.stamp:.3f} is far from those around it. "
                "Check the sensor's clock.",
            )
        if verdict.jumped_back:
            yield from self.tf_filter.release(final=True)
            self._guards = {source: self._guards[source]}
            self.restart(verdict.accepted[-1].stamp)
            self._notices.tell(f"The time of {source} jumped back, so tracking starts afresh.")
        for reading in verdict.accepted:
            self.tf_filter.add(source, reading)
