"""The tracker that the settings choose."""

from collections.abc import Callable

from tracking_core.errors import SettingsError
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.roads import RoadNetwork
from tracking_core.motion.model import MotionModel
from tracking_core.motion.settings import ROAD_MODELS, MotionSettings, RoadSettings
from tracking_core.trackers.convolution import ConvolutionTracker
from tracking_core.trackers.modelled import ModelledTracker
from tracking_core.trackers.particle_tracker import ParticleTracker
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.two_level import TwoLevelTracker


def choose_tracker(
    settings: TrackerSettings,
    extent: ExtentSettings,
    motion: MotionSettings,
    road: RoadSettings,
    network: RoadNetwork | None,
    tell: Callable[[str], None],
    model: MotionModel | None = None,
    cue: str = "none",
) -> TwoLevelTracker:
    """Raises SettingsError for settings that contradict each other, or the lack of a `network`.

    `model` is that of `choose_motion`. The particle tracker does without roads, as a search over
    open ground must.
    """
    if motion.model not in ROAD_MODELS:
        for name in ("speed_model", "leave_rate", "join_rate"):
            if getattr(road, name) != RoadSettings.model_fields[name].default:
                raise SettingsError(
                    f"road.{name} is about motion on roads, which motion.model={motion.model} "
                    f"ignores. Set motion.model to road or road_rb, or leave road.{name} at its "
                    "default."
                )
        network = None
    if settings.kind == "convolution_particle":
        if motion.model != "cv" or extent.model not in ("gp", "disc"):
            raise SettingsError(
                "The particles of tracker.kind=convolution_particle hold a velocity and an "
                "outline. Set motion.model to cv, and extent.model to gp or disc."
            )
        return ConvolutionTracker(settings, extent.model_copy(update={"heading": False}), motion)
    if model is not None:
        if settings.kind != "two_level":
            raise SettingsError(
                f"tracker.kind={settings.kind} moves its particles by cv, road or road_rb. For "
                f"motion.model={motion.model}, set tracker.kind to two_level."
            )
        return ModelledTracker(settings, extent, motion, model, cue)
    if motion.model == "cv" and settings.kind == "two_level":
        return TwoLevelTracker(settings, extent, motion)
    if motion.model != "cv" and network is None:
        lack = f"motion.model={motion.model} follows the roads of a map, and there are none"
        advice = "Set map.file to a map with roads, and check map.origin and map.size"
        if settings.kind == "two_level":
            raise SettingsError(f"{lack}. {advice}; or set motion.model to cv.")
        tell(f"{lack}, so all targets move freely. {advice}.")
    return ParticleTracker(settings, extent, motion, road, network)
