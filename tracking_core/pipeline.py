"""The whole loop in one object, which the nodes, the bag runner and the simulator all drive."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from tracking_core.arrays import Floats
from tracking_core.clustering.sizes import Sizes
from tracking_core.datatypes import Command, Frame, Observation, Tracks, View
from tracking_core.errors import InputError, KeepsightError, SettingsError
from tracking_core.geometry.map_file import load_world
from tracking_core.geometry.transforms import TransformBuffer, gimbal_pose, parse_static_transform
from tracking_core.inputs import (
    Boxes,
    CameraInfo,
    Cloud,
    GimbalState,
    Image,
    Message,
    OccupancyMap,
    Reading,
    Scan,
    Transform,
    VehicleState,
)
from tracking_core.planning.planner import Planner
from tracking_core.sensing.camera_view import CameraView
from tracking_core.sensing.cameras import Cameras
from tracking_core.sensing.detections import observe_detections
from tracking_core.sensing.gimbal_doubt import GimbalDoubt
from tracking_core.sensing.lasers import Lasers
from tracking_core.sensing.perspective import Targets
from tracking_core.sensing.placement import PIXELS, Placed, Placement
from tracking_core.sensing.stamps import StampGuard, Verdict
from tracking_core.settings import Settings
from tracking_core.trackers.choice import choose_tracker
from tracking_core.warm_up import warm_up_cameras, warm_up_lasers

MAX_NOTICES = 100
MAX_STAMP = 1e11


class Pipeline:
    """Messages in, Frames and Commands out. It reads no clock, so equal input gives equal output.

    `tracks` holds the latest tracks, `dropped` the number of messages of each source that could
    not be used, and `problems` the latest reason for that. While `keep_pictures` is set, the
    Frame of an image holds that image.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings = settings or Settings()
        self.tracks = Tracks.empty(0.0)
        self.dropped: dict[str, int] = {}
        self.problems: dict[str, str] = {}
        self.keep_pictures = False
        self._notices: list[str] = []
        self._transforms = TransformBuffer()
        extent = settings.extent
        targets = Targets(extent.radius, settings.camera.target_height, extent.size_range)
        try:
            self._mounts = [parse_static_transform(text) for text in settings.input.static_tf]
            for mount in self._mounts:
                self._transforms.add(mount)
            self.world = load_world(settings.map)
            self._cameras = Cameras(settings.camera, targets, settings.tracker.max_coast)
        except InputError as error:
            raise SettingsError(str(error)) from None
        self._notices += self.world.notices
        if self._cameras.warning:
            self._tell(self._cameras.warning)
        self._placement = Placement(
            settings.input, self._transforms, self.reject, bool(settings.camera.calibration)
        )
        self._tracker = choose_tracker(
            settings.tracker, extent, settings.motion, settings.road, self.world.roads, self._tell
        )
        self._planner = Planner(
            settings.planner,
            settings.gimbal,
            settings.vehicle,
            camera=settings.camera,
            target_radius=settings.extent.radius,
            world=self.world,
            groups=[group for _, group in settings],
        )
        self._guards: dict[str, StampGuard] = {}
        sizes = Sizes.of(settings.extent.radius, settings.extent.size_range, settings.extent.legs)
        self._lasers = Lasers(settings.laser, sizes, self._tell)
        self._gimbal_doubt = GimbalDoubt()
        self._vehicle: VehicleState | None = None
        self._gimbal: GimbalState | None = None
        self._lens: CameraInfo | None = None
        self._announced = False

    @property
    def fixed_frame(self) -> str | None:
        """The frame of the tracks, once it is chosen."""
        return self._placement.frame

    def warm_up(self) -> None:
        """Compile or load every kernel, so that the first message is as quick as the rest."""
        warm_up_lasers()
        warm_up_cameras()
        self.world.warm_up()

    def feed(self, source: str, message: Message) -> list[Frame]:
        """Take one message from the topic or file `source`, and return the Frames now due.

        A reading waits for its transform, so any message may release several. Nothing is raised:
        what cannot be used is counted in `dropped`.
        """
        frames: list[Frame] = []
        try:
            if not abs(message.stamp) < MAX_STAMP:
                raise InputError("A stamp is NaN or far from any date. Check the sensor's clock.")
            if isinstance(message, Reading):
                guard = self._guards.setdefault(source, StampGuard(self.settings.input.jump))
                frames = self._admit(source, guard.check(message))
            else:
                self._note(message)
        except InputError as error:
            self.reject(source, str(error))
        return frames + self._release()

    def flush(self) -> list[Frame]:
        """At the end of the input, the Frames of the readings that still wait."""
        for source, guard in self._guards.items():
            self._admit(source, guard.flush())
        return self._release(final=True)

    def reject(self, source: str, reason: str) -> None:
        """Count a message of `source` that could not be used."""
        if source not in self.problems:
            self._tell(f"Dropped a message of {source}: {reason}")
        self.dropped[source] = self.dropped.get(source, 0) + 1
        self.problems[source] = reason

    def notices(self) -> list[str]:
        """What the user has not yet been told."""
        notices, self._notices = self._notices, []
        return notices

    def relearn_background(self) -> None:
        """Learn every sensor's background afresh. Targets that have moved keep their tracks."""
        self._lasers.relearn()
        self._cameras.relearn()

    @property
    def has_background(self) -> bool:
        """Whether there is a laser background to save."""
        return bool(self._lasers.learned())

    def save_background(self, path: str | Path) -> None:
        """Write the scanners' backgrounds to a file, for `laser.background_file`."""
        self._lasers.save(Path(path))

    def load_background(self, path: str | Path) -> None:
        """Replace the scanners' backgrounds by saved ones."""
        self._lasers.load(Path(path))

    def adopt_tracks(self, tracks: Tracks, fixed_frame: str) -> None:
        """Plan for tracks that another process made."""
        if tracks.stamp < self.tracks.stamp - self.settings.input.jump:
            self._restart(tracks.stamp)
        self.tracks, self._placement.frame = tracks, fixed_frame

    def adopt_view(self, stamp: float, view: View) -> None:
        """Tell the planner what the gimbal's camera saw in an image that another process took."""
        if isinstance(view, CameraView):
            view.buildings = self.world.buildings
        self._planner.observe(stamp, view)

    @property
    def mode(self) -> str:
        """The value of `planner.mode` that is in force."""
        return self._planner.mode

    def set_mode(self, mode: str) -> None:
        """Plan for another value of `planner.mode`. Raises InputError if that cannot be done."""
        self._planner.set_mode(mode)

    def set_area(self, corners: Floats | None) -> None:
        """Cover the polygon `corners` (V, 2), or none. Raises InputError if it is unusable."""
        self._planner.set_area(corners)

    def pin(self, track: int | None) -> None:
        """Serve the track with this id, or let it go. Raises InputError if that cannot be done."""
        self._planner.pin(track, self.tracks)

    def plan(self, stamp: float, expired: Callable[[], bool] | None = None) -> Command | None:
        """Where to look and fly at `stamp`; None if there is nothing to command.

        Once `expired` returns true, the best plan so far is taken.
        """
        frame, base = self.fixed_frame, None
        if frame == PIXELS:
            return None
        if frame is not None:
            base = self._transforms.latest(
                frame, self.settings.gimbal.base_frame, stamp - self.settings.planner.timeout
            )
        vehicle = self._vehicle_in(frame)
        return self._planner.plan(
            stamp, self.tracks, vehicle, self._gimbal, self._lens, base, expired
        )

    def _vehicle_in(self, frame: str | None) -> VehicleState | None:
        vehicle = self._vehicle
        if vehicle is None or frame in (None, vehicle.frame):
            return vehicle
        pose = self._transforms.latest(str(frame), vehicle.frame)
        if pose is None:
            return None
        return replace(
            vehicle,
            frame=str(frame),
            position=pose[:3, :3] @ vehicle.position + pose[:3, 3],
            yaw=vehicle.yaw + math.atan2(pose[1, 0], pose[0, 0]),
            velocity=pose[:3, :3] @ vehicle.velocity,
        )

    def _note(
        self, message: CameraInfo | OccupancyMap | Transform | GimbalState | VehicleState
    ) -> None:
        if isinstance(message, Transform):
            if all(mount.child != message.child for mount in self._mounts):
                self._transforms.add(message)
        elif isinstance(message, OccupancyMap):
            self._lasers.set_map(message)
        elif isinstance(message, CameraInfo):
            self._placement.add_info(message)
            head = self.settings.gimbal.head_frame
            first = self._lens is None or self._lens.frame == message.frame
            if first or self._transforms.hangs_from(message.frame, head):
                self._lens = message
        elif isinstance(message, GimbalState):
            if not np.isfinite([message.pan, message.tilt]).all():
                raise InputError("A gimbal angle is NaN or infinite. Check the gimbal's driver.")
            self._gimbal, frames = message, self.settings.gimbal
            self._gimbal_doubt.add(message)
            pose = gimbal_pose(message.pan, message.tilt)
            self._transforms.add(
                Transform(message.stamp, frames.base_frame, frames.head_frame, pose)
            )
        else:
            self._vehicle = message

    def _admit(self, source: str, verdict: Verdict) -> list[Frame]:
        frames = []
        if verdict.stray is not None:
            self.reject(
                source,
                f"Its stamp {verdict.stray.stamp:.3f} is far from those around it. "
                "Check the sensor's clock.",
            )
        if verdict.jumped_back:
            frames = self._release(final=True)
            self._guards = {source: self._guards[source]}
            self._restart(verdict.accepted[-1].stamp)
            self._tell(f"The time of {source} jumped back, so tracking starts afresh.")
        for reading in verdict.accepted:
            self._placement.add(source, reading)
        return frames

    def _restart(self, stamp: float) -> None:
        self._tracker.reset()
        self._planner.reset()
        self._lasers.restart()
        self._cameras.relearn()
        self._placement.restart()
        self._transforms.forget_after(stamp + self.settings.input.jump)
        self.tracks = Tracks.empty(stamp)

    def _release(self, final: bool = False) -> list[Frame]:
        frames = []
        for placed in self._placement.release(final):
            try:
                frames.append(self._track(placed))
            except KeepsightError as error:
                self.reject(placed.source, str(error))
            except (ArithmeticError, ValueError, IndexError, MemoryError) as error:
                self._restart(placed.reading.stamp)  # The tracker may be half updated.
                self.reject(
                    placed.source, f"keepsight failed on it ({error!r}). Please report this."
                )
        return frames

    def _track(self, placed: Placed) -> Frame:
        frame = str(self.fixed_frame)
        if not self._announced:
            self._announced = True
            self._tell(
                "Tracking in pixels." if frame == PIXELS else f"Tracking in frame '{frame}'."
            )
        late = self._tracker.stamp - placed.reading.stamp
        if late > self.settings.input.max_lateness:
            raise InputError(
                f"It is {late:.2f} s older than the tracks. Put all sensors on one clock, or "
                "raise input.max_lateness."
            )
        observation = self._observe(placed)
        clusters, self.tracks = self._tracker.update(observation, placed.source)
        boxes = picture = None
        if isinstance(placed.reading, Image | Boxes):
            boxes = self._cameras.boxes(placed, clusters.owners, self.tracks)
            picture = self._cameras.picture(placed) if self.keep_pictures else None
        return Frame(placed.source, frame, observation, clusters, self.tracks, boxes, picture)

    def _observe(self, placed: Placed) -> Observation:
        settings, source, reading = self.settings, placed.source, placed.reading
        if isinstance(reading, Scan | Cloud):
            known, in_map = self._lasers.map, None
            if known is not None:  # Localisation corrects slowly, so its latest word will do.
                in_map = self._transforms.latest(known.frame, str(self.fixed_frame))
            predicted = self._tracker.predict(reading.stamp)
            return self._lasers.observe(source, reading, placed.pose, predicted, in_map)
        if isinstance(reading, Image | Boxes):
            steered = self._transforms.hangs_from(reading.frame, settings.gimbal.head_frame)
            doubt = self._gimbal_doubt.at(reading.stamp) if steered else 0.0
            predicted = (
                self._tracker.predict(reading.stamp) if isinstance(reading, Image) else self.tracks
            )
            observation = self._cameras.observe(placed, predicted, doubt, steered)
            if isinstance(observation.view, CameraView):
                observation.view.buildings = self.world.buildings
                if steered:
                    self._planner.observe(reading.stamp, observation.view)
            return observation
        return observe_detections(reading, placed.pose, settings.detections)

    def _tell(self, notice: str) -> None:
        self._notices = [*self._notices[1 - MAX_NOTICES :], notice]
