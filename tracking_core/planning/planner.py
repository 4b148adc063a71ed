"""From tracks to commands: screen the input, ask the mode's Strategy, keep to the limits."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.declare import Group
from tracking_core.datatypes import Command, Tracks, View
from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area
from tracking_core.geometry.maps.world import World
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.inputs import CameraInfo, GimbalState, VehicleState
from tracking_core.planning.common.platform import within_limits
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.coverage.lawnmower import Lawnmower
from tracking_core.planning.explore.strategy import Explore
from tracking_core.planning.localize.strategy import Localize
from tracking_core.planning.safety.airspace import Airspace
from tracking_core.planning.safety.limits import CommandLimiter
from tracking_core.planning.safety.screening import (
    NOMINAL_LENS,
    plausible,
    usable_lens,
    usable_targets,
)
from tracking_core.planning.search.schedule import soft_count
from tracking_core.planning.search.strategy import SearchTrack
from tracking_core.planning.settings import GimbalSettings, PlannerSettings, VehicleSettings
from tracking_core.planning.strategy import Budget, Intent, Mission, Situation, Strategy, Target
from tracking_core.sensing.camera.settings import CameraSettings

STRATEGIES: dict[str, Callable[[Mission], Strategy]] = {
    "search_track": SearchTrack,
    "localize": Localize,
    "explore": Explore,
    "lawnmower": Lawnmower,
}
SERVING = ("search_track", "localize")
"""The modes that serve a pinned track."""
REMEMBERED = 30.0
"""Seconds for which stale tracks still count as people to keep away from."""
NOTICE = 10.0
"""Seconds for which commands say that the pinned track has ended."""


class Planner:
    """Points a pan-tilt-zoom camera and steers its vehicle. Call `plan` at `planner.rate`.

    `groups` holds the modes' own groups of settings; one that is missing has its defaults. A
    command's `mode` is `hold` while an input is missing, stale or not finite.
    """

    def __init__(
        self,
        planner: PlannerSettings,
        gimbal: GimbalSettings,
        vehicle: VehicleSettings,
        camera: CameraSettings | None = None,
        target_radius: float = 0.2,
        world: World | None = None,
        groups: Iterable[Group] = (),
    ) -> None:
        self.mission = Mission(
            planner,
            gimbal,
            vehicle,
            camera or CameraSettings(),
            Airspace(vehicle),
            world or World(),
            Area.parse(planner.area) if planner.area else None,
            target_radius,
            tuple(groups),
        )
        self.reset()

    @property
    def mode(self) -> str:
        """The value of `planner.mode` that is in force."""
        return self.mission.planner.mode

    def reset(self) -> None:
        """Forget everything but the mode and the area, as after a jump in time."""
        self.pinned: int | None = None
        self._ended: tuple[int, float] | None = None
        self._last: Command | None = None
        self._tracks = Tracks.empty(0.0)
        self._info: CameraInfo | None = None
        self._lens, self._lens_zoom = NOMINAL_LENS, 1.0
        self._limits = CommandLimiter(self.mission)
        self._begin(self.mission)

    def set_mode(self, mode: str) -> None:
        """Plan for another value of `planner.mode` from now on."""
        if mode != "off" and mode not in STRATEGIES:
            raise InputError(
                f"There is no mode {mode[:40]!r}. Use one of {', '.join(STRATEGIES)}, off."
            )
        if mode != self.mode:
            planner = self.mission.planner.model_copy(update={"mode": mode})
            self._begin(replace(self.mission, planner=planner))

    def set_area(self, corners: Floats | None) -> None:
        """Cover the polygon `corners` (V, 2) from now on. None takes the area away."""
        self._begin(replace(self.mission, area=None if corners is None else Area(corners)))

    def retune(self, planner: PlannerSettings, groups: Iterable[Group]) -> None:
        """Plan with other settings. Raises InputError, and changes nothing, if it cannot."""
        mission = replace(self.mission, planner=planner, groups=tuple(groups))
        if planner.area != self.mission.planner.area:
            mission = replace(mission, area=Area.parse(planner.area) if planner.area else None)
        budgets = {name: getattr(planner, name) for name in ("rounds", "time_budget")}
        own = [group for group in mission.groups if not isinstance(group, PlannerSettings)]
        same = all(group in self.mission.groups for group in own)
        if same and planner == self.mission.planner.model_copy(update=budgets):
            self.mission = mission  # No Strategy reads these, so it keeps its map.
        else:
            self._begin(mission)

    def pin(self, track: int | None, tracks: Tracks | None = None) -> None:
        """Serve this one of `tracks`, by default those of the last plan. None lets it go."""
        if track is not None:
            if self.mode not in SERVING:
                raise InputError(
                    f"The mode {self.mode} serves no track. Switch to {' or '.join(SERVING)} first."
                )
            ids = (self._tracks if tracks is None else tracks).ids.tolist()
            if track not in ids:
                known = f"Pin one of {', '.join(map(str, ids[:20]))}." if ids else "Wait for one."
                raise InputError(f"There is no track {track}. {known}")
        self.pinned = track

    def observe(self, stamp: float, view: View) -> None:
        """Record what the camera on the gimbal saw in one image."""
        if self._strategy is not None and np.isfinite(stamp) and plausible(view.origin):
            self._strategy.observe(stamp, view)

    def plan(
        self,
        stamp: float,
        tracks: Tracks,
        vehicle: VehicleState | None,
        gimbal: GimbalState | None,
        camera: CameraInfo | None,
        base: Floats | None = None,
        expired: Callable[[], bool] | None = None,
    ) -> Command | None:
        """The next command, or None if the mode is `off` or the gimbal has never reported.

        `base` (4, 4) is the pose of the gimbal's base in the frame of `tracks` and `vehicle`.
        Without it the gimbal sits level at the vehicle's origin. A mast needs no `vehicle`.
        Once `expired` returns true, the plan is not refined any more.
        """
        if not np.isfinite(stamp):
            return None
        if self._last is not None and stamp < self._last.stamp:
            self.reset()
        self._tracks, mission = tracks, self.mission
        if gimbal is not None and not plausible(gimbal.pan, gimbal.tilt):
            gimbal = None
        start = self._start(stamp, gimbal)
        if start is None or self._strategy is None:
            return None
        flies = mission.vehicle.speed > 0.0
        lacking = ["odometry"] if vehicle is None and flies else []
        if vehicle is not None and not self._valid(stamp, vehicle):
            vehicle, lacking = None, ["odometry"]
        if vehicle is not None and base is None:
            x, y, z = vehicle.position
            base = pose_matrix(x, y, z, vehicle.yaw)
        if not lacking and (base is None or not plausible(base)):
            lacking.append(f"pose of {mission.gimbal.base_frame}")
        if not self._reporting(stamp, gimbal):
            lacking.append("gimbal angles")
        targets = usable_targets(tracks, stamp) if self._recent(stamp, tracks.stamp) else None
        if targets is None:
            lacking.append("tracks")
        if lacking or gimbal is None or base is None or targets is None:
            rig, intent = None, Intent("hold", f"Holding for want of fresh {', '.join(lacking)}.")
        else:
            zoom = self._zoom(gimbal, start.zoom)
            rig = self._rig(camera, base, start, zoom)
            budget = Budget(mission.planner.rounds, expired)
            flown = vehicle if flies else None
            situation = Situation(stamp, tracks, targets, flown, rig, zoom, budget, self.pinned)
            intent = self._strategy.plan(situation)
        if intent.zoom is None and gimbal is not None:  # Someone else may be zooming.
            start = replace(start, zoom=self._zoom(gimbal, start.zoom))
        people = self._people(stamp, tracks) if targets is None else targets
        command = self._limits.command(stamp, intent, start, vehicle, rig, people)
        self._last = self._reported(command, targets)
        return self._last

    def _people(self, stamp: float, tracks: Tracks) -> list[Target]:
        """When the tracks stop coming, the stand-off is kept from where they were heading."""
        return usable_targets(tracks, stamp) if abs(stamp - tracks.stamp) < REMEMBERED else []

    def _reported(self, command: Command, targets: list[Target] | None) -> Command:
        """`command` with what an operator should know of the planner's state."""
        area, utility = self.mission.area, 0.0
        if targets is not None:
            covariances = np.reshape([target.covariance for target in targets], (-1, 2, 2))
            utility = soft_count(covariances, self.mission.planner.tolerance)
        if self.pinned is not None and targets is not None and self.pinned not in self._tracks.ids:
            self._ended, self.pinned = (self.pinned, command.stamp), None
        if self._ended is not None and self.pinned is None:
            name, since = self._ended
            if command.stamp - since < NOTICE:
                command = replace(
                    command, reason=f"{command.reason} Pinned track {name} has ended."
                )
        corners = None if area is None else area.corners
        return replace(command, utility=utility, pinned=self.pinned, area=corners)

    def _begin(self, mission: Mission) -> None:
        """Nothing changes if the Strategy refuses the mission."""
        mode = mission.planner.mode
        self._strategy = None if mode == "off" else STRATEGIES[mode](mission)
        self.mission = mission
        if mode not in SERVING:
            self.pinned = None

    def _recent(self, stamp: float, other: float) -> bool:
        return abs(stamp - other) <= self.mission.planner.timeout

    def _reporting(self, stamp: float, gimbal: GimbalState | None) -> bool:
        patience = self.mission.planner.timeout + self.mission.gimbal.feedback_period
        return gimbal is not None and abs(stamp - gimbal.stamp) <= patience

    def _valid(self, stamp: float, vehicle: VehicleState) -> bool:
        numbers = vehicle.position, vehicle.yaw, vehicle.velocity
        return self._recent(stamp, vehicle.stamp) and plausible(*numbers)

    def _zoom(self, gimbal: GimbalState, otherwise: float) -> float:
        valid = plausible(gimbal.zoom)
        return min(max(gimbal.zoom, 1.0), self.mission.gimbal.max_zoom) if valid else otherwise

    def _rig(self, info: CameraInfo | None, base: Floats, start: GimbalState, zoom: float) -> Rig:
        """A CameraInfo holds for the zoom at which it came; the zoom may have moved on since."""
        if info is not self._info:
            self._info, self._lens, self._lens_zoom = info, usable_lens(info), zoom
        mission = self.mission
        radius, buildings = mission.target_radius, mission.world.buildings
        rig = Rig(mission.gimbal, self._lens, base, start.pan, start.tilt, radius, buildings)
        return rig.zoomed(zoom / self._lens_zoom)

    def _start(self, stamp: float, gimbal: GimbalState | None) -> GimbalState | None:
        """The angles and zoom that the next command moves on from, and the stamp that they held at.

        While commands flow, each follows from the one before. Starting from measured angles would
        slow the gimbal by its own delay, and let their noise walk a held camera away.
        """
        last, mission = self._last, self.mission
        measured = self._reporting(stamp, gimbal)
        if last is not None:
            flowing = stamp - last.stamp <= mission.planner.timeout + mission.period
            if flowing or not measured:
                return GimbalState(last.stamp, last.pan, last.tilt, last.zoom)
        if gimbal is None:
            return None
        pan, tilt = within_limits(mission.gimbal, gimbal.pan, gimbal.tilt)
        return GimbalState(stamp - mission.period, float(pan), float(tilt), self._zoom(gimbal, 1.0))
