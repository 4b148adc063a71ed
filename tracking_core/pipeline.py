"""The whole loop in one object, which the nodes, the bag runner and the simulator all drive."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from tracking_core.common.arrays import Floats
from tracking_core.common.notices import Notices
from tracking_core.datatypes import Command, Flow, Frame, Tracks, View, completed
from tracking_core.errors import InputError, KeepsightError, SettingsError
from tracking_core.geometry.maps.loading import load_world
from tracking_core.guidance import Guidance
from tracking_core.inputs import Message, SensorReading
from tracking_core.motion.field.storage import save_field
from tracking_core.pointing import Pointing
from tracking_core.sensing.choice import Sensors
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.intake.intake import Intake
from tracking_core.sensing.intake.telemetry import Telemetry
from tracking_core.sensing.intake.tf_filter import PIXELS
from tracking_core.sensing.sensor import PosedReading
from tracking_core.settings import Settings
from tracking_core.trackers.attributes import AttributeEstimator
from tracking_core.trackers.choice import choose_tracker
from tracking_core.trackers.feedback import Feedback
from tracking_core.trackers.registration.attitude import AttitudeBias
from tracking_core.trackers.switches import Switches
from tracking_core.trackers.tracker import Tracker
from tracking_core.warm_up import warm_up_cameras, warm_up_kind, warm_up_lasers, warm_up_particles

NO_TRACKS = Tracks.empty(0.0)
FLOW_PERIOD = 1.999
"""Seconds between the Frames that show a learned field."""


class Pipeline:
    """Messages in, Frames and Commands out. It reads no clock, so equal input gives equal output.

    `tracks` holds the latest tracks, `dropped` the number of messages of each source that could
    not be used, and `problems` the latest reason for that. While `keep_pictures` is set, the
    Frame of an image holds that image. With `feedback` it only senses, for a tracker elsewhere.
    """

    def __init__(self, settings: Settings | None = None, feedback: Feedback | None = None) -> None:
        self.settings = settings = settings or Settings()
        self.tracks, self.keep_pictures = Tracks.empty(0.0), False
        self._notices = notices = Notices()
        try:
            self._telemetry = telemetry = Telemetry(settings)
            self.world = load_world(settings.map)
            for notice in self.world.notices:
                notices.tell(notice)
            context = SensorContext(settings, self.world, telemetry.transforms, notices)
            self._sensors, self._backgrounds = Sensors(settings, context), context.backgrounds
            self._pointing = Pointing(settings, self.world, telemetry, notices)
            self._tracker: Tracker = feedback or choose_tracker(settings, self.world, notices.tell)
        except InputError as error:
            raise SettingsError(str(error)) from None
        telemetry.on_map = self._backgrounds.set_map
        if feedback is not None:
            context.when_associated = feedback.when_associated
        self._intake = Intake(settings, telemetry, notices, self._start_afresh)
        self.dropped, self.problems = self._intake.dropped, self._intake.problems
        self._guidance = Guidance(settings, self.world, telemetry, self._pointing.alignment)
        self._attributes = AttributeEstimator(notices.once)
        self._switches, self._flow_shown = Switches(), -math.inf

    def feed(self, source: str, message: Message | SensorReading) -> list[Frame]:
        """Take one message from the topic or file `source`, and return the Frames now due.

        A reading waits for its transform, so any message may release several. Nothing is raised:
        what cannot be used is counted in `dropped`.
        """
        return self._frames(self._intake.take(source, message))

    def _step(self, posed: PosedReading[SensorReading]) -> Frame:
        """One turn of the loop. Raises KeepsightError if the reading cannot be used."""
        source, stamp = posed.source, posed.reading.stamp
        self._intake.check_lateness(source, stamp, self._tracker.stamp)
        sensor = self._sensors.of(source, posed.reading)
        posed = self._pointing.corrected(posed)
        predicted = self._tracker.predict(stamp) if sensor.uses_tracks else NO_TRACKS
        observation = sensor.observe(posed, predicted)
        clusters, tracks = self._tracker.update(observation, source)
        tracks = self._attributes.update(observation, clusters, tracks)
        frame = Frame(
            source, posed.fixed_frame, observation, clusters, tracks, steered=posed.steered
        )
        sensor.learn(frame)
        self._pointing.learn(frame, self._tracker)
        self._guidance.observe(frame)
        return self._reported(sensor.annotate(frame, self.keep_pictures))

    @property
    def fixed_frame(self) -> str | None:
        """The frame of the tracks, once it is chosen."""
        return self._intake.tf_filter.frame

    @property
    def missing_tf(self) -> dict[str, str]:
        """For each source whose latest reading tf could not place, the link that was lacking."""
        return self._intake.tf_filter.missing

    @property
    def attitude_bias(self) -> dict[str, AttitudeBias]:
        """By frame, the errors of attitude that are corrected.

        Set it to give known ones, from which `road.attitude_bias` then learns on. That raises
        InputError if one is no rotation.
        """
        return dict(self._pointing.alignment.biases)

    @attitude_bias.setter
    def attitude_bias(self, biases: dict[str, AttitudeBias]) -> None:
        self._pointing.alignment.assume(biases)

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

    def flush(self) -> list[Frame]:
        """At the end of the input, the Frames of the readings that still wait."""
        return self._frames(self._intake.flush())

    def flush_smoothed(self) -> tuple[Tracks, ...]:
        """After `flush`, the smoothed tracks of the last `tracker.lag` seconds."""
        return tuple(map(self._attributes.smoothed, self._tracker.smoothed(final=True)))

    def reject(self, source: str, reason: str) -> None:
        """Count a message of `source` that could not be used."""
        self._intake.reject(source, reason)

    def carrier(self, source: str) -> str:
        """What brings a Frame's `source`: itself, or the observations of a sensor elsewhere."""
        return self._intake.carrier(source)

    def notices(self) -> list[str]:
        """What the user has not yet been told."""
        return self._notices.take()

    def relearn_background(self) -> None:
        """Learn every sensor's background afresh. Targets that have moved keep their tracks."""
        self._sensors.relearn()

    @property
    def has_background(self) -> bool:
        """Whether there is a laser background to save."""
        return bool(self._backgrounds.learned())

    def save_background(self, path: str | Path) -> None:
        """Write the scanners' backgrounds to a file, for `laser.background_file`."""
        self._backgrounds.save(Path(path))

    def load_background(self, path: str | Path) -> None:
        """Replace the scanners' backgrounds by saved ones."""
        self._backgrounds.load(Path(path))

    @property
    def flow(self) -> Flow | None:
        """What `motion.model=field` has learned so far."""
        field = self._tracker.field
        return None if field is None else field.shown()

    def save_field(self, path: str | Path) -> None:
        """Write the learned field to a file, for `field.file`."""
        if self._tracker.field is None:
            raise SettingsError("No field is being learned. Set motion.model to field.")
        save_field(Path(path), self._tracker.field)

    def adopt_tracks(self, tracks: Tracks, fixed_frame: str) -> None:
        """Plan for tracks that another process made."""
        if tracks.stamp < self.tracks.stamp - self.settings.input.jump:
            self._intake.restart(tracks.stamp)
        self.tracks, self._intake.tf_filter.frame = tracks, fixed_frame

    def adopt_view(self, stamp: float, view: View) -> None:
        """Tell the planner what the gimbal's camera saw in an image that another process took."""
        self._guidance.adopt_view(stamp, completed(view))

    @property
    def mode(self) -> str:
        """The value of `planner.mode` that is in force."""
        return self._guidance.planner.mode

    def set_mode(self, mode: str) -> None:
        """Plan for another value of `planner.mode`. Raises InputError if that cannot be done."""
        self._guidance.planner.set_mode(mode)

    def set_area(self, corners: Floats | None) -> None:
        """Cover the polygon `corners` (V, 2), or none. Raises InputError if it is unusable."""
        self._guidance.planner.set_area(corners)

    def retune(self, settings: Settings) -> None:
        """Go on with `settings`, which differ from the last only where a node allows that.

        Raises InputError, and changes nothing, if they cannot be used.
        """
        self._guidance.retune(settings)
        self._sensors.retune(settings)
        self._tracker.retune(settings.tracker.max_error)
        self.settings, self._telemetry.wait = settings, settings.input.wait

    def locate(self, frame: str) -> Floats | None:
        """The latest pose (4, 4) of `frame` in the fixed frame, if tf links them."""
        fixed = self.fixed_frame
        return None if fixed is None else self._telemetry.transforms.latest(fixed, frame)

    def pin(self, track: int | None) -> None:
        """Serve the track with this id, or let it go. Raises InputError if that cannot be done."""
        self._guidance.planner.pin(track, self.tracks)

    def plan(self, stamp: float, expired: Callable[[], bool] | None = None) -> Command | None:
        """Where to look and fly at `stamp`; None if there is nothing to command.

        Once `expired` returns true, the best plan so far is taken.
        """
        return self._guidance.plan(stamp, self.tracks, self.fixed_frame, expired)

    def _frames(self, due: Iterable[PosedReading[SensorReading]]) -> list[Frame]:
        frames = []
        for posed in due:
            where = "pixels" if posed.fixed_frame == PIXELS else f"frame '{posed.fixed_frame}'"
            self._notices.once(f"Tracking in {where}.")
            try:
                frames.append(self._step(posed))
                self.tracks = frames[-1].tracks
            except KeepsightError as error:
                self.reject(posed.source, str(error))
            except (ArithmeticError, ValueError, IndexError, MemoryError) as error:
                self._intake.restart(posed.reading.stamp)  # The tracker may be half updated.
                self.reject(
                    posed.source, f"keepsight failed on it ({error!r}). Please report this."
                )
        return frames

    def _reported(self, frame: Frame) -> Frame:
        """With the smoothed tracks, the switches of mode and the learned field that are due."""
        tracker, stamp = self._tracker, frame.tracks.stamp
        if tracker.is_full:
            self._notices.once(
                "The tracker holds all the tracks that it may, so new targets wait for room. "
                "Raise tracker.max_tracks, or lower tracker.particles."
            )
        smoothed = tuple(map(self._attributes.smoothed, tracker.smoothed()))
        switches, flow = self._switches.find(frame.tracks), None
        if tracker.field is not None and abs(stamp - self._flow_shown) >= FLOW_PERIOD:
            self._flow_shown, flow = stamp, tracker.field.shown()
        if smoothed or switches or flow:
            return replace(frame, smoothed=smoothed, switches=switches, flow=flow)
        return frame

    def _start_afresh(self, stamp: float) -> None:
        self._tracker.reset()
        self._attributes.reset()
        self._sensors.restart()
        self._pointing.alignment.restart()
        self._guidance.planner.reset()
        self.tracks = Tracks.empty(stamp)
