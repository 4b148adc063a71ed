"""The whole loop in one object, which the nodes, the bag runner and the simulator all drive."""

from collections.abc import Callable
from pathlib import Path

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command, Flow, Frame, Tracks, View
from tracking_core.errors import InputError, KeepsightError, SettingsError
from tracking_core.geometry.maps.loading import load_world
from tracking_core.inputs import (
    MAX_STAMP,
    CameraInfo,
    Message,
    OccupancyMap,
    Reading,
    RemoteObservation,
    check_size,
)
from tracking_core.motion.field.storage import save_field
from tracking_core.perception import Perception
from tracking_core.planning.planner import Planner
from tracking_core.sensing.camera.view import CameraView
from tracking_core.sensing.feedback import Feedback
from tracking_core.sensing.intake.stamps import LEAP, StampGuard, Verdict
from tracking_core.sensing.intake.tf_filter import PIXELS, PosedReading, TfFilter
from tracking_core.settings import Settings
from tracking_core.telemetry import Telemetry
from tracking_core.trackers.registration.attitude import AttitudeBias
from tracking_core.warm_up import warm_up_cameras, warm_up_kind, warm_up_lasers, warm_up_particles

MAX_NOTICES = 100
MAX_REMOTE_SENSORS = 256


class Pipeline:
    """Messages in, Frames and Commands out. It reads no clock, so equal input gives equal output.

    `tracks` holds the latest tracks, `dropped` the number of messages of each source that could
    not be used, and `problems` the latest reason for that. While `keep_pictures` is set, the
    Frame of an image holds that image. With `feedback` it only senses, for a tracker elsewhere.
    """

    def __init__(self, settings: Settings | None = None, feedback: Feedback | None = None) -> None:
        self.settings = settings = settings or Settings()
        self.tracks = Tracks.empty(0.0)
        self.dropped: dict[str, int] = {}
        self.problems: dict[str, str] = {}
        self.keep_pictures = False
        self._notices: list[str] = []
        try:
            self._telemetry = Telemetry(settings)
            self.world = load_world(settings.map)
            self._notices += self.world.notices
            self._perception = Perception(
                settings, self.world, self._telemetry, self._tell, feedback
            )
        except InputError as error:
            raise SettingsError(str(error)) from None
        self._transforms, self._lasers = self._telemetry.transforms, self._perception.lasers
        self._placement = TfFilter(
            settings.input, self._transforms, self.reject, bool(settings.camera.calibration)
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
        self._carriers: dict[str, str] = {}
        """For each sensor on another host, the source that brings its observations."""
        self._left_behind: dict[str, float] = {}
        """Since the last Frame, each source's first stamp that was far older than the tracks."""
        self._announced = False

    @property
    def fixed_frame(self) -> str | None:
        """The frame of the tracks, once it is chosen."""
        return self._placement.frame

    @property
    def missing_tf(self) -> dict[str, str]:
        """For each source whose latest reading tf could not place, the link that was lacking."""
        return self._placement.missing

    @property
    def attitude_bias(self) -> dict[str, AttitudeBias]:
        """By frame, the errors of attitude that are corrected.

        Set it to give known ones, from which `road.attitude_bias` then learns on. That raises
        InputError if one is no rotation.
        """
        return dict(self._perception.alignment.biases)

    @attitude_bias.setter
    def attitude_bias(self, biases: dict[str, AttitudeBias]) -> None:
        self._perception.alignment.assume(biases)

    def warm_up(self, cameras: bool = True) -> None:
        """Compile or load every kernel, so that the first message is as quick as the rest.

        Without `cameras`, only those for scans, clouds and detections of points.
        """
        warm_up_lasers()
        if cameras:
            warm_up_cameras()
        warm_up_particles(self.settings, self.world)
        self.world.warm_up()
        warm_up_kind(self.settings.tracker.kind)

    def feed(self, source: str, message: Message) -> list[Frame]:
        """Take one message from the topic or file `source`, and return the Frames now due.

        A reading waits for its transform, so any message may release several. Nothing is raised:
        what cannot be used is counted in `dropped`.
        """
        frames: list[Frame] = []
        try:
            if not abs(message.stamp) < MAX_STAMP:
                raise InputError("A stamp is NaN or far from any date. Check the sensor's clock.")
            check_size(message)
            if isinstance(message, RemoteObservation):
                source = self._carried(source, message)
            elif isinstance(message, Reading) and source in self._carriers:
                return []  # Its evidence would count twice.
            if isinstance(message, Reading):
                jump = max(self.settings.input.jump, self.settings.tracker.late_lag)
                guard = self._guards.setdefault(source, StampGuard(jump))
                frames = self._admit(source, guard.check(message))
            elif isinstance(message, OccupancyMap):
                self._lasers.set_map(message)
            else:
                if isinstance(message, CameraInfo):
                    self._placement.add_info(message)
                self._telemetry.note(message)
        except InputError as error:
            self.reject(source, str(error))
        return frames + self._release()

    def flush(self) -> list[Frame]:
        """At the end of the input, the Frames of the readings that still wait."""
        for source, guard in self._guards.items():
            self._admit(source, guard.flush())
        return self._release(final=True)

    def flush_smoothed(self) -> tuple[Tracks, ...]:
        """After `flush`, the smoothed tracks of the last `tracker.lag` seconds."""
        return self._perception.tracker.smoothed(final=True)

    def reject(self, source: str, reason: str) -> None:
        """Count a message of `source` that could not be used."""
        source = self.carrier(source)
        if source not in self.problems:
            self._tell(f"Dropped a message of {source}: {reason}")
        self.dropped[source] = self.dropped.get(source, 0) + 1
        self.problems[source] = reason

    def carrier(self, source: str) -> str:
        """What brings a Frame's `source`: itself, or the observations of a sensor elsewhere."""
        return self._carriers.get(source, source)

    def notices(self) -> list[str]:
        """What the user has not yet been told."""
        notices, self._notices = self._notices, []
        return notices

    def relearn_background(self) -> None:
        """Learn every sensor's background afresh. Targets that have moved keep their tracks."""
        self._lasers.relearn()
        self._perception.cameras.relearn()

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

    @property
    def flow(self) -> Flow | None:
        """What `motion.model=field` has learned so far."""
        field = self._perception.field
        return None if field is None else field.shown()

    def save_field(self, path: str | Path) -> None:
        """Write the learned field to a file, for `field.file`."""
        if self._perception.field is None:
            raise SettingsError("No field is being learned. Set motion.model to field.")
        save_field(Path(path), self._perception.field)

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

    def retune(self, settings: Settings) -> None:
        """Go on with `settings`, which differ from the last only where a node allows that.

        Raises InputError, and changes nothing, if they cannot be used.
        """
        self._planner.retune(settings.planner, [group for _, group in settings])
        self._perception.retune(settings)
        self.settings, self._placement.wait = settings, settings.input.wait

    def locate(self, frame: str) -> Floats | None:
        """The latest pose (4, 4) of `frame` in the fixed frame, if tf links them."""
        fixed = self.fixed_frame
        return None if fixed is None else self._transforms.latest(fixed, frame)

    def pin(self, track: int | None) -> None:
        """Serve the track with this id, or let it go. Raises InputError if that cannot be done."""
        self._planner.pin(track, self.tracks)

    def plan(self, stamp: float, expired: Callable[[], bool] | None = None) -> Command | None:
        """Where to look and fly at `stamp`; None if there is nothing to command.

        Once `expired` returns true, the best plan so far is taken.
        """
        frame, mount, base = self.fixed_frame, self.settings.gimbal.base_frame, None
        if frame == PIXELS:
            return None
        if frame is not None:
            base = self._transforms.latest(frame, mount, stamp - self.settings.planner.timeout)
        if base is not None:
            base = self._perception.alignment.corrected(mount, base, base)
        known = self._telemetry
        return self._planner.plan(
            stamp, self.tracks, known.vehicle_in(frame), known.gimbal, known.lens, base, expired
        )

    def _carried(self, carrier: str, remote: RemoteObservation) -> str:
        """The sensor's own name, since several may share one topic of observations."""
        if remote.source not in self._carriers:
            if len(self._carriers) >= MAX_REMOTE_SENSORS:
                raise InputError(
                    f"Observations name over {MAX_REMOTE_SENSORS} sensors. Check their `source`."
                )
            self._tell(f"{carrier} brings the observations of {remote.source}.")
            if self.settings.road.attitude_bias and isinstance(remote.observation.view, CameraView):
                self._tell(
                    f"road.attitude_bias learns nothing of {remote.source}, which is read on "
                    "another host. To learn its bias, run the tracker beside it."
                )
        self._carriers[remote.source] = carrier
        return remote.source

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
        self._perception.restart()
        self._planner.reset()
        self._placement.restart()
        self._left_behind.clear()
        self._transforms.forget_after(stamp + self.settings.input.jump)
        self.tracks = Tracks.empty(stamp)

    def _release(self, final: bool = False) -> list[Frame]:
        frames = []
        for placed in self._placement.release(final):
            try:
                self._catch_up(placed)
                frames.append(self._track(placed))
                self._left_behind.clear()
            except KeepsightError as error:
                self.reject(placed.source, str(error))
            except (ArithmeticError, ValueError, IndexError, MemoryError) as error:
                self._restart(placed.reading.stamp)  # The tracker may be half updated.
                self.reject(
                    placed.source, f"keepsight failed on it ({error!r}). Please report this."
                )
        return frames

    def _catch_up(self, placed: PosedReading) -> None:
        """A sensor whose clock ran ahead must not lock the others out once it has gone."""
        stamp = placed.reading.stamp
        late = self._perception.tracker.stamp - stamp
        far = late > max(self.settings.input.jump, self.settings.lateness)
        if far and stamp - self._left_behind.setdefault(placed.source, stamp) > LEAP:
            self._restart(stamp)
            self._tell(
                f"The tracks were {late:.1f} s ahead of {placed.source}, and no other sensor "
                "speaks, so tracking starts afresh."
            )

    def _track(self, placed: PosedReading) -> Frame:
        frame = str(self.fixed_frame)
        if not self._announced:
            self._announced = True
            self._tell(
                "Tracking in pixels." if frame == PIXELS else f"Tracking in frame '{frame}'."
            )
        result = self._perception.process(placed, frame, self.keep_pictures)
        self.tracks, observation = result.tracks, result.observation
        if result.steered and isinstance(observation.view, CameraView):
            self._planner.observe(observation.stamp, observation.view)
        return result

    def _tell(self, notice: str) -> None:
        self._notices = [*self._notices[1 - MAX_NOTICES :], notice]
