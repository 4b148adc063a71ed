"""The tracker that the settings choose."""

from collections.abc import Callable

from tracking_core.errors import SettingsError
from tracking_core.geometry.roads import RoadNetwork
from tracking_core.motion.settings import RoadSettings
from tracking_core.trackers.particle_tracker import ParticleTracker
from tracking_core.trackers.settings import ExtentSettings, MotionSettings, TrackerSettings
from tracking_core.trackers.two_level import TwoLevelTracker


def choose_tracker(
    settings: TrackerSettings,
    extent: ExtentSettings,
    motion: MotionSettings,
    road: RoadSettings,
    network: RoadNetwork | None,
    tell: Callable[[str], None],
) -> TwoLevelTracker:
    """Raises SettingsError for settings that contradict each other, or the lack of a `network`.

    The particle tracker does without roads, as a search over open ground must.
    """
    if motion.model == "cv":
        for name in ("speed_model", "leave_rate", "join_rate"):
            if getattr(road, name) != RoadSettings.model_fields[name].default:
                raise SettingsError(
                    f"road.{name} is about motion on roads, which motion.model=cv ignores. Set "
                    f"motion.model to road or road_rb, or leave road.{name} at its default."
                )
        if settings.kind == "two_level":
            return TwoLevelTracker(settings, extent, motion)
        network = None
    elif network is None:
        lack = f"motion.model={motion.model} follows the roads of a map, and there are none"
        advice = "Set map.file to a map with roads, and check map.origin and map.size"
        if settings.kind == "two_level":
            raise SettingsError(f"{lack}. {advice}; or set motion.model to cv.")
        tell(f"{lack}, so all targets move freely. {advice}.")
    return ParticleTracker(settings, extent, motion, road, network)
