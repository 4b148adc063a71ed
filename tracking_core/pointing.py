"""Where each camera truly looks: its pose by tf, less the attitude bias of its mount."""

from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.notices import Notices
from tracking_core.datatypes import Frame
from tracking_core.geometry.maps.world import World
from tracking_core.inputs import SensorReading
from tracking_core.sensing.intake.telemetry import Telemetry
from tracking_core.sensing.sensor import PosedReading
from tracking_core.settings import Settings
from tracking_core.trackers.registration.alignment import Alignment
from tracking_core.trackers.tracker import Tracker


class Pointing:
    """Raises SettingsError if a bias is to be learned, and the `world` has no roads."""

    def __init__(
        self, settings: Settings, world: World, telemetry: Telemetry, notices: Notices
    ) -> None:
        self.alignment = Alignment(settings.road, world.roads)
        self._settings, self._telemetry, self._notices = settings, telemetry, notices
        self._mount: tuple[str, Floats] | None = None
        """The biased frame that the latest reading hung from, and its pose by tf."""

    def corrected(self, posed: PosedReading[SensorReading]) -> PosedReading[SensorReading]:
        """`posed`, with the bias taken out of its pose and the errors of bias and gimbal added."""
        stamp, alignment, self._mount = posed.reading.stamp, self.alignment, None
        if self._settings.road.attitude_bias and posed.info is None:
            self._notices.once(
                f"road.attitude_bias leaves {posed.source} as it is: it corrects only cameras that "
                "have CameraInfo and tf."
            )
        mount = self._settings.gimbal.base_frame if posed.steered else posed.reading.frame
        if posed.info is None or not alignment.concerns(mount):
            return posed
        base = self._telemetry.transforms.lookup(
            posed.fixed_frame, mount, stamp, hold_constant=True
        )
        self._mount, sigma = (mount, base), np.hypot(posed.pointing_sigma, alignment.sigma(mount))
        pose = alignment.corrected(mount, base, posed.pose)
        return replace(posed, pose=pose, pointing_sigma=float(sigma))

    def learn(self, frame: Frame, tracker: Tracker) -> None:
        """Learn the bias from the latest reading's Frame, and move the tracks that it misplaced."""
        if self._mount is not None:
            mount, base = self._mount
            seen, clusters, tracks = frame.observation, frame.clusters, frame.tracks
            tracker.shift(*self.alignment.learn(mount, base, seen, clusters, tracks))
