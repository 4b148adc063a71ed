"""From one placed reading to its Frame: sensing and tracking, each in the light of the other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tracking_core.clustering.sizes import Sizes
from tracking_core.datatypes import Frame, Observation, Tracks
from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.maps.world import World
from tracking_core.inputs import Boxes, Cloud, Detections, Image, RemoteObservation, Scan
from tracking_core.motion.choice import choose_motion
from tracking_core.motion.field.flow_field import FlowField
from tracking_core.motion.field.flow_motion import FlowMotion
from tracking_core.sensing.camera.cameras import Cameras
from tracking_core.sensing.camera.perspective import TargetSize
from tracking_core.sensing.camera.view import CameraView
from tracking_core.sensing.detections.points import KINDS, observe_detections
from tracking_core.sensing.detections.settings import DetectionSettings
from tracking_core.sensing.feedback import Feedback
from tracking_core.sensing.intake.tf_filter import PosedReading
from tracking_core.sensing.intake.thinning import thin_boxes, thin_detections
from tracking_core.sensing.laser.scanners import Lasers
from tracking_core.settings import Settings
from tracking_core.smoothing.late import LateTracker
from tracking_core.telemetry import Telemetry
from tracking_core.trackers.choice import choose_tracker
from tracking_core.trackers.common.switches import Switches
from tracking_core.trackers.registration.alignment import Alignment
from tracking_core.trackers.two_level import TwoLevelTracker

NO_TRACKS = Tracks.empty(0.0)
GATE = 4.5
"""Standard deviations, about, within which the trackers weigh a detection."""
FLOW_PERIOD = 1.999
"""Seconds between the Frames that show a learned field."""


class Perception:
    """All sensors and the tracker, or the `feedback` of one that runs elsewhere.

    Raises KeepsightError if the settings cannot be used.
    """

    def __init__(
        self,
        settings: Settings,
        world: World,
        telemetry: Telemetry,
        tell: Callable[[str], None],
        feedback: Feedback | None = None,
    ) -> None:
        self._settings, self._world, self._telemetry = settings, world, telemetry
        extent, road = settings.extent, settings.road
        targets = TargetSize(extent.radius, settings.camera.target_height, extent.size_range)
        self.cameras = Cameras(settings.camera, targets, settings.tracker.max_coast)
        if self.cameras.warning:
            tell(self.cameras.warning)
        sizes = Sizes.of(extent.radius, extent.size_range, extent.legs)
        self.lasers = Lasers(settings.laser, sizes, tell)
        self.alignment = Alignment(road, world.roads)
        self._tell = tell
        self._told: set[str] = set()
        self._switches, self._flow_shown = Switches(), -np.inf
        self.field: FlowField | None = None
        """What `motion.model=field` has learned."""
        self.tracker = feedback or self._choose_tracker()

    def _choose_tracker(self) -> TwoLevelTracker:
        settings, tell = self._settings, self._tell
        extent, motion, own = settings.extent, settings.motion, settings.tracker
        groups = settings.gp, settings.bounded, settings.jump, settings.field
        model = choose_motion(motion, *groups, extent.radius, tell)
        self.field = model.field if isinstance(model, FlowMotion) else None
        if own.late_lag:
            if (own.kind, motion.model) != ("two_level", "cv"):
                raise SettingsError(
                    "tracker.late_lag needs tracker.kind=two_level and motion.model=cv. With "
                    "others, raise input.max_lateness instead."
                )
            return LateTracker(own, extent, motion)
        roads = self._world.roads
        return choose_tracker(
            own, extent, motion, settings.road, roads, tell, model, settings.jump.cue, settings
        )

    def restart(self) -> None:
        """Forget the tracks and what depends on the time."""
        self.tracker.reset()
        self.lasers.restart()
        self.cameras.relearn()
        self.alignment.restart()

    def retune(self, settings: Settings) -> None:
        """Take over the settings that are read afresh for each reading."""
        self._settings = settings
        self.tracker.retune(settings.tracker.max_error)

    def process(self, placed: PosedReading, fixed_frame: str, keep_picture: bool) -> Frame:
        """Raises KeepsightError if the reading cannot be used."""
        frame = self._track(self._thinned(placed), fixed_frame, keep_picture)
        if self.tracker.is_full:
            self._tell_once(
                "The tracker holds all the tracks that it may, so new targets wait for room. "
                "Raise tracker.max_tracks, or lower tracker.particles."
            )
        smoothed, switches, flow = self.tracker.smoothed(), self._switches.find(frame.tracks), None
        if self.field is not None and abs(frame.tracks.stamp - self._flow_shown) >= FLOW_PERIOD:
            self._flow_shown, flow = frame.tracks.stamp, self.field.shown()
        if smoothed or switches or flow:
            return replace(frame, smoothed=smoothed, switches=switches, flow=flow)
        return frame

    def _track(self, placed: PosedReading, fixed_frame: str, keep_picture: bool) -> Frame:
        source, reading = placed.source, placed.reading
        late = self.tracker.stamp - reading.stamp
        if late > self._settings.lateness:
            raise InputError(
                f"It is {late:.2f} s older than the tracks. Put all sensors on one clock, or "
                "raise input.max_lateness or tracker.late_lag."
            )
        if self._settings.road.attitude_bias and placed.info is None:
            self._tell_once(
                f"road.attitude_bias leaves {source} as it is: it corrects only cameras that have "
                "CameraInfo and tf."
            )
        if isinstance(reading, RemoteObservation):
            observation = reading.observation
            self._add_buildings(observation)
            results = self.tracker.update(observation, source)
            return Frame(source, fixed_frame, observation, *results, steered=reading.steered)
        if isinstance(reading, Image | Boxes):
            return self._look(placed, fixed_frame, keep_picture)
        if isinstance(reading, Scan | Cloud):
            known, in_map = self.lasers.map, None
            if known is not None:  # Localisation corrects slowly, so its latest word will do.
                in_map = self._telemetry.transforms.latest(known.frame, fixed_frame)
            predicted = self.tracker.predict(reading.stamp)
            observation = self.lasers.observe(source, reading, placed.pose, predicted, in_map)
        else:
            own, radius = self._detections(), self._settings.extent.radius
            observation = observe_detections(reading, placed.pose, own, radius)
        return Frame(source, fixed_frame, observation, *self.tracker.update(observation, source))

    def _add_buildings(self, observation: Observation) -> None:
        if isinstance(observation.view, CameraView):
            observation.view.buildings = self._world.buildings

    def _detections(self) -> DetectionSettings:
        own = self._settings.detections
        if own.kind == "auto" and self._settings.tracker.kind == "convolution_particle":
            return own.model_copy(update={"kind": "interior"})
        return own

    def _thinned(self, placed: PosedReading) -> PosedReading:
        reading, radius = placed.reading, self._settings.extent.radius
        if isinstance(reading, Boxes):
            reading = thin_boxes(reading)
        elif isinstance(reading, Detections) and self._detections().kind in KINDS:
            reading = thin_detections(reading, 0.2 * radius)
        elif isinstance(reading, Detections):
            interval = min(max(reading.stamp - self.tracker.stamp, 0.1), 1.0)
            doubt = 2.0 * self._settings.detections.sigma + self._settings.motion.speed * interval
            reading = thin_detections(reading, GATE * doubt + 2.0 * radius)
        if reading is placed.reading:
            return placed
        self._tell_once(
            f"{placed.source} has more detections in one place than can be told apart, so some "
            "are left out. Raise the detector's threshold, or check detections.sigma."
        )
        return replace(placed, reading=reading)

    def _tell_once(self, notice: str) -> None:
        if notice not in self._told:
            self._told.add(notice)
            self._tell(notice)

    def _look(self, placed: PosedReading, fixed_frame: str, keep_picture: bool) -> Frame:
        reading, telemetry, alignment = placed.reading, self._telemetry, self.alignment
        stamp, steered = reading.stamp, telemetry.is_steered(reading.frame)
        doubt = telemetry.gimbal_doubt.at(stamp) if steered else 0.0
        mount = self._settings.gimbal.base_frame if steered else reading.frame
        base = None
        if placed.info is not None and alignment.concerns(mount):
            base = telemetry.transforms.lookup(fixed_frame, mount, stamp, hold_constant=True)
            placed = replace(placed, pose=alignment.corrected(mount, base, placed.pose))
            doubt = float(np.hypot(doubt, alignment.doubt(mount)))

        # A detector's boxes owe nothing to the tracks.
        predicted = self.tracker.predict(stamp) if isinstance(reading, Image) else NO_TRACKS
        observation = self.cameras.observe(placed, predicted, doubt, steered)
        self._add_buildings(observation)
        clusters, tracks = self.tracker.update(observation, placed.source)
        if isinstance(self.tracker, Feedback):
            if isinstance(observation.view, CameraView):
                self.tracker.ask(observation, self.cameras.lesson(placed))
            return Frame(placed.source, fixed_frame, observation, clusters, tracks, steered=steered)
        if base is not None:
            self.tracker.shift(*alignment.learn(mount, base, observation, clusters, tracks))
        boxes = self.cameras.boxes(placed, clusters.owners, tracks)
        picture = self.cameras.picture(placed) if keep_picture else None
        return Frame(
            placed.source, fixed_frame, observation, clusters, tracks, boxes, picture, steered
        )
