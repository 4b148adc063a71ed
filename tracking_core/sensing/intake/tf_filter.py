"""Chooses the fixed frame, and holds each reading until its place in that frame is known."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.limits import MAX_CAMERAS
from tracking_core.errors import InputError, TransformError
from tracking_core.geometry.cameras.lens import is_calibrated
from tracking_core.geometry.transforms import STAMP_TOLERANCE, TransformBuffer
from tracking_core.inputs import (
    Boxes,
    CameraInfo,
    Cloud,
    Detections,
    Image,
    Reading,
    RemoteObservation,
)
from tracking_core.sensing.intake.settings import InputSettings
from tracking_core.sensing.intake.stamps import StampOrder

PIXELS = "pixels"
"""The fixed frame of a camera that cannot be placed above a ground plane."""
GROUND = "ground"
"""That of a camera which only a calibration file places."""
ODOMETRY = "odom"
MAX_WAITING = 200
MAX_WAITING_IMAGES = 40
MAX_WAITING_BYTES = 2 * 10**9
"""Of one sensor."""


@dataclass(frozen=True)
class PosedReading:
    """A reading, with its sensor's pose (4, 4) in the fixed frame and an image's intrinsics."""

    source: str
    reading: Reading
    pose: Floats
    info: CameraInfo | None = None
    from_file: bool = False
    """Whether camera.calibration places it instead."""


class TfFilter:
    """Waiting is measured in the readings' own stamps, so a replay waits as the robot did.

    If `calibrated`, a file places one camera, in the fixed frame's own coordinates. `missing`
    holds, for each source whose latest reading tf could not place, the link that was lacking.
    """

    def __init__(
        self,
        settings: InputSettings,
        transforms: TransformBuffer,
        drop: Callable[[str, str], None],
        calibrated: bool,
    ) -> None:
        self._calibrated = calibrated
        self.missing: dict[str, str] = {}
        self._filed: str | None = None
        self._order = StampOrder(settings.max_lateness)
        self.frame: str | None = settings.frame.lstrip("/") or None
        self.wait, self._transforms, self._drop = settings.wait, transforms, drop
        self._queues: dict[str, deque[Reading]] = {}
        self._infos: dict[str, deque[CameraInfo]] = {}
        self._paired: set[str] = set()
        self._working: set[str] = set()
        self._pixel_source: str | None = None
        self._pixel_frame: str | None = None

    def add(self, source: str, reading: Reading) -> None:
        """Queue a reading."""
        self._queues.setdefault(source, deque()).append(reading)
        self._order.note(source, reading.stamp)

    def restart(self) -> None:
        """Forget the sensors' timing, as after a jump in time."""
        self._order.reset()

    def add_info(self, info: CameraInfo) -> None:
        """Keep intrinsics for the images of their frame."""
        if info.frame not in self._infos and len(self._infos) >= MAX_CAMERAS:
            raise InputError(f"CameraInfo names over {MAX_CAMERAS} frames. Check its frame_id.")
        infos = self._infos.setdefault(info.frame, deque(maxlen=4 * MAX_WAITING_IMAGES))
        if infos and info.stamp < infos[-1].stamp - self.wait:
            infos.clear()
        infos.append(info)

    def release(self, final: bool = False) -> Iterator[PosedReading]:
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
        first, room = queue[0], MAX_WAITING
        if isinstance(first, Image):
            room = min(MAX_WAITING_IMAGES, MAX_WAITING_BYTES // max(first.pixels.nbytes, 1))
        elif isinstance(first, Cloud):
            room = min(room, MAX_WAITING_BYTES // max(8 * np.size(first.points), 1))
        return len(queue) > room or queue[-1].stamp - queue[0].stamp >= self.wait

    def _choose(self, waiting: list[str], urgent: bool) -> str | None:
        """Odometry's frame as soon as a sensor is linked to it; else the best there is, in time."""
        frames = []
        for source in sorted(waiting, key=lambda name: (self._is_image(name), name)):
            reading = self._queues[source][0]
            root = self._transforms.root(reading.frame)
            frame = ODOMETRY if root == self._transforms.root(ODOMETRY) else root
            if isinstance(reading, RemoteObservation):
                frames.append(reading.fixed_frame)
            elif self._is_filed(reading):
                frames.append(ODOMETRY if frame == ODOMETRY else GROUND)
            elif not isinstance(reading, Image | Boxes) or self._looks_down(reading, frame):
                frames.append(frame)
        if ODOMETRY in frames:
            return ODOMETRY
        return (frames[0] if frames else PIXELS) if urgent else None

    def _is_image(self, source: str) -> bool:
        return isinstance(self._queues[source][0], Image | Boxes)

    def _is_filed(self, reading: Reading) -> bool:
        """Whether the file places it. That is the first camera to ask, which lacks a pose."""
        if not (self._calibrated and isinstance(reading, Image | Boxes)):
            return False
        if self._filed is None and not self._looks_down(reading, self.frame or ODOMETRY):
            self._filed = reading.frame
        return self._filed == reading.frame

    def _looks_down(self, image: Image | Boxes, frame: str) -> bool:
        """Whether the camera is calibrated and above the ground of `frame`."""
        infos = self._infos.get(image.frame)
        if not infos or not is_calibrated(infos[-1]):
            return False
        pose = self._transforms.latest(frame, image.frame)
        return pose is not None and bool(pose[2, 3] > 0.1)

    def _place(self, source: str, reading: Reading, frame: str, urgent: bool) -> PosedReading:
        if isinstance(reading, RemoteObservation):
            if reading.fixed_frame != frame:
                raise InputError(
                    f"The observations of {source} lie in the frame '{reading.fixed_frame}', and "
                    f"the tracks in '{frame}'. Give the foreground node and the tracker the same "
                    "input.frame."
                )
            return PosedReading(source, reading, np.eye(4))
        if frame == PIXELS:
            if isinstance(reading, Detections) and reading.frame == PIXELS:
                return PosedReading(source, reading, np.eye(4))
            if self._pixel_source is None and isinstance(reading, Image | Boxes):
                self._pixel_source, self._pixel_frame = source, reading.frame
            detected = isinstance(reading, Boxes) and reading.frame == self._pixel_frame
            if source != self._pixel_source and not detected:
                raise InputError(
                    "Tracks are in the pixels of one camera, which no other sensor shares. "
                    "Choose one with input.topics, or give the camera CameraInfo and tf."
                )
            return PosedReading(source, reading, np.eye(4))
        if self._is_filed(reading):
            return PosedReading(source, reading, np.eye(4), from_file=True)
        pose = self._transforms.lookup(frame, reading.frame, reading.stamp, hold_constant=urgent)
        info = self._info(source, reading, urgent) if isinstance(reading, Image | Boxes) else None
        return PosedReading(source, reading, pose, info)

    def _info(self, source: str, image: Image | Boxes, urgent: bool) -> CameraInfo:
        """The intrinsics of this very image if the camera sends them so, since zoom alters them."""
        infos = self._infos.get(image.frame)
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
