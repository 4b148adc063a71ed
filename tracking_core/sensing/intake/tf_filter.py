"""A tf message filter: it chooses the fixed frame, and holds each reading until it has a pose."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError, TransformError
from tracking_core.geometry.cameras.lens import is_calibrated
from tracking_core.geometry.transforms import STAMP_TOLERANCE
from tracking_core.inputs import CameraInfo, SensorReading
from tracking_core.sensing.intake.settings import InputSettings
from tracking_core.sensing.intake.stamps import StampOrder
from tracking_core.sensing.intake.telemetry import Telemetry
from tracking_core.sensing.sensor import PosedReading

PIXELS = "pixels"
"""The fixed frame of a camera that cannot be placed above a ground plane."""
GROUND = "ground"
"""That of a camera which only a calibration file places."""
ODOMETRY = "odom"


class TfFilter:
    """Waiting is measured in the readings' own stamps, so a replay waits as the robot did.

    If `calibrated`, a file places one camera, in the fixed frame's own coordinates. `missing`
    holds, for each source whose latest reading tf could not place, the link that was lacking.
    """

    def __init__(
        self,
        settings: InputSettings,
        telemetry: Telemetry,
        drop: Callable[[str, str], None],
        calibrated: bool,
    ) -> None:
        self._calibrated = calibrated
        self.missing: dict[str, str] = {}
        self._filed: str | None = None
        self._order = StampOrder(settings.max_lateness)
        self.frame: str | None = settings.frame.lstrip("/") or None
        self._telemetry, self._transforms, self._drop = telemetry, telemetry.transforms, drop
        self._queues: dict[str, deque[SensorReading]] = {}
        self._paired: set[str] = set()
        self._working: set[str] = set()
        self._pixel_source: str | None = None
        self._pixel_frame: str | None = None

    def add(self, source: str, reading: SensorReading) -> None:
        """Queue a reading."""
        self._queues.setdefault(source, deque()).append(reading)
        self._order.note(source, reading.stamp)

    def restart(self) -> None:
        """Forget the sensors' timing, as after a jump in time."""
        self._order.reset()

    def release(self, final: bool = False) -> Iterator[PosedReading[SensorReading]]:
        """The readings that can now be placed, oldest first. With `final`, none is kept back."""
        waiting = [source for source, queue in self._queues.items() if queue]
        if waiting and self.frame is None:
            self.frame = self._choose(waiting, final or any(map(self._overdue, waiting)))
        stalled = False
        while waiting and self.frame is not None:
            source = min(waiting, key=lambda name: (self._queues[name][0].stamp, name))
            queue = self._queues[source]
            urgent = final or self._overdue(source)
            if not urgent and self._order.is_early(source, queue[0].stamp, stalled):
                return
            try:
                placed = self._place(source, queue[0], self.frame, urgent)
            except InputError as error:
                if isinstance(error, TransformError) and not urgent:
                    waiting.remove(source)
                    stalled |= source in self._working
                    continue
                self._working.discard(source)
                placed = None
                if isinstance(error, TransformError) and error.link:
                    self.missing[source] = error.link
                self._drop(source, str(error))
            queue.popleft()
            if not queue:
                waiting.remove(source)
            if placed is not None:
                self._working.add(source)
                self.missing.pop(source, None)
                yield placed

    def _overdue(self, source: str) -> bool:
        queue = self._queues[source]
        waited = queue[-1].stamp - queue[0].stamp
        return len(queue) > queue[0].queue_depth or waited >= self._telemetry.wait

    def _choose(self, waiting: list[str], urgent: bool) -> str | None:
        """Odometry's frame as soon as a sensor is linked to it; else the best there is, in time."""
        frames = []
        for source in sorted(waiting, key=lambda name: (self._queues[name][0].optical, name)):
            reading = self._queues[source][0]
            root = self._transforms.root(reading.frame)
            frame = ODOMETRY if root == self._transforms.root(ODOMETRY) else root
            if reading.placed_in is not None:
                frames.append(reading.placed_in)
            elif self._is_filed(reading):
                frames.append(ODOMETRY if frame == ODOMETRY else GROUND)
            elif not reading.optical or self._looks_down(reading, frame):
                frames.append(frame)
        if ODOMETRY in frames:
            return ODOMETRY
        return (frames[0] if frames else PIXELS) if urgent else None

    def _is_filed(self, reading: SensorReading) -> bool:
        """Whether the file places it. That is the first camera to ask, which lacks a pose."""
        if not (self._calibrated and reading.optical):
            return False
        if self._filed is None and not self._looks_down(reading, self.frame or ODOMETRY):
            self._filed = reading.frame
        return self._filed == reading.frame

    def _looks_down(self, image: SensorReading, frame: str) -> bool:
        """Whether the camera is calibrated and above the ground of `frame`."""
        infos = self._telemetry.infos.get(image.frame)
        if not infos or not is_calibrated(infos[-1]):
            return False
        pose = self._transforms.latest(frame, image.frame)
        return pose is not None and bool(pose[2, 3] > 0.1)

    def _place(
        self, source: str, reading: SensorReading, frame: str, urgent: bool
    ) -> PosedReading[SensorReading]:
        pose: Floats = np.eye(4)
        info, filed, steered, sigma = None, False, reading.steered, 0.0
        if reading.placed_in is not None:
            if reading.placed_in != frame:
                raise InputError(
                    f"The observations of {source} lie in the frame '{reading.placed_in}', and "
                    f"the tracks in '{frame}'. Give the foreground node and the tracker the same "
                    "input.frame."
                )
        elif frame == PIXELS:
            self._check_pixels(source, reading)
        elif not (filed := self._is_filed(reading)):
            stamp = reading.stamp
            pose = self._transforms.lookup(frame, reading.frame, stamp, hold_constant=urgent)
            info = self._info(source, reading, urgent) if reading.optical else None
        if reading.optical and self._telemetry.is_steered(reading.frame):
            steered, sigma = True, self._telemetry.gimbal_uncertainty.at(reading.stamp)
        return PosedReading(source, reading, frame, pose, info, filed, steered, sigma)

    def _check_pixels(self, source: str, reading: SensorReading) -> None:
        if self._pixel_source is None and reading.optical:
            self._pixel_source, self._pixel_frame = source, reading.frame
        detected = reading.derived and reading.frame == self._pixel_frame
        if not (
            source == self._pixel_source
            or detected
            or (reading.frame == PIXELS and not reading.optical)
        ):
            raise InputError(
                "Tracks are in the pixels of one camera, which no other sensor shares. "
                "Choose one with input.topics, or give the camera CameraInfo and tf."
            )

    def _info(self, source: str, image: SensorReading, urgent: bool) -> CameraInfo:
        """The intrinsics of this very image if the camera sends them so, since zoom alters them."""
        infos = self._telemetry.infos.get(image.frame)
        if infos:
            info = infos[-1]
            if info.stamp != image.stamp:
                info = min(reversed(infos), key=lambda info: abs(info.stamp - image.stamp))
            if abs(info.stamp - image.stamp) <= STAMP_TOLERANCE:
                self._paired.add(source)
            elif urgent or infos[-1].stamp > image.stamp:
                self._paired.discard(source)
            elif source in self._paired:
                raise TransformError("The image's CameraInfo has not come yet.")
            if is_calibrated(info):
                return info
        raise TransformError(
            f"No calibrated CameraInfo has the image's frame '{image.frame}'. Publish it, or "
            f"track this camera alone, in pixels, with input.frame={PIXELS}."
        )
