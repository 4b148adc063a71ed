"""The planner, with what it must know of the vehicle, the gimbal and the camera's views."""

from collections.abc import Callable

from tracking_core.datatypes import Command, Frame, Tracks, View
from tracking_core.geometry.maps.world import World
from tracking_core.planning.planner import Planner
from tracking_core.sensing.intake.telemetry import Telemetry
from tracking_core.sensing.intake.tf_filter import PIXELS
from tracking_core.settings import Settings
from tracking_core.trackers.registration.alignment import Alignment


class Guidance:
    """Raises SettingsError if the planner's settings cannot be used."""

    def __init__(
        self, settings: Settings, world: World, telemetry: Telemetry, alignment: Alignment
    ) -> None:
        self._settings, self._buildings = settings, world.buildings
        self._telemetry, self._alignment = telemetry, alignment
        self.planner = Planner(
            settings.planner,
            settings.gimbal,
            settings.vehicle,
            camera=settings.camera,
            target_radius=settings.extent.radius,
            world=world,
            groups=[group for _, group in settings],
        )

    def observe(self, frame: Frame) -> None:
        """Book what was looked at, if the Frame is of the placed camera on the gimbal."""
        if frame.steered and frame.observation.view.camera is not None:
            self.planner.observe(frame.observation.stamp, frame.observation.view)

    def adopt_view(self, stamp: float, view: View) -> None:
        """Book a View that another process made, which knew no buildings."""
        self.planner.observe(stamp, view.occluded_by(self._buildings))

    def retune(self, settings: Settings) -> None:
        """Raises InputError, and changes nothing, if the `settings` cannot be used."""
        self.planner.retune(settings.planner, [group for _, group in settings])
        self._settings = settings

    def plan(
        self, stamp: float, tracks: Tracks, frame: str | None, expired: Callable[[], bool] | None
    ) -> Command | None:
        """As Pipeline.plan, for `tracks` in the fixed frame `frame`."""
        known, mount, base = self._telemetry, self._settings.gimbal.base_frame, None
        if frame == PIXELS:
            return None
        if frame is not None:
            base = known.transforms.latest(frame, mount, stamp - self._settings.planner.timeout)
        if base is not None:
            base = self._alignment.corrected(mount, base, base)
        vehicle = known.vehicle_in(frame)
        return self.planner.plan(stamp, tracks, vehicle, known.gimbal, known.lens, base, expired)
