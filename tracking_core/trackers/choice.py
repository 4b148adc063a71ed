"""The tracker that the settings choose."""

from collections.abc import Callable

from tracking_core.errors import SettingsError
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.motion.model import MotionModel
from tracking_core.motion.settings import ROAD_MODELS, MotionSettings, RoadSettings
from tracking_core.trackers.gaussian.lmb import LmbTracker
from tracking_core.trackers.gaussian.mht import MhtTracker
from tracking_core.trackers.gaussian.modelled import ModelledTracker
from tracking_core.trackers.gaussian.pda import PdaTracker
from tracking_core.trackers.method_settings import (
    LmbSettings,
    Methods,
    MhtSettings,
    MixtureSettings,
    PdaSettings,
)
from tracking_core.trackers.particle.convolution import ConvolutionTracker
from tracking_core.trackers.particle.mixture import MixtureTracker
from tracking_core.trackers.particle.particle_tracker import ParticleTracker
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.two_level import TwoLevelTracker

OTHER_KINDS = "lmb", "mht", "mixture_particle", "pda"
"""Those that have a group of settings to themselves."""


def choose_tracker(
    settings: TrackerSettings,
    extent: ExtentSettings,
    motion: MotionSettings,
    road: RoadSettings,
    network: RoadNetwork | None,
    tell: Callable[[str], None],
    model: MotionModel | None = None,
    cue: str = "none",
    methods: Methods | None = None,
) -> TwoLevelTracker:
    """Raises SettingsError for settings that contradict each other, or the lack of a `network`.

    `model` is that of `choose_motion`. The particle tracker does without roads, as a search over
    open ground must. Without `methods`, the settings of a kind are at their defaults.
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
    if settings.kind in OTHER_KINDS:
        return _other(settings, extent, motion, methods)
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


def _other(
    settings: TrackerSettings,
    extent: ExtentSettings,
    motion: MotionSettings,
    methods: Methods | None,
) -> TwoLevelTracker:
    kind = settings.kind
    if motion.model != "cv":
        raise SettingsError(
            f"tracker.kind={kind} predicts by constant velocity. Set motion.model to cv, or for "
            f"motion.model={motion.model}, set tracker.kind to two_level."
        )
    if kind == "lmb":
        return LmbTracker(settings, extent, motion, methods.lmb if methods else LmbSettings())
    if kind == "mixture_particle":
        own = methods.mixture_particle if methods else MixtureSettings()
        return MixtureTracker(settings, extent, motion, own)
    if extent.model in ("stgp", "disc"):
        raise SettingsError(
            f"The outlines of tracker.kind={kind} are ellipses. Set extent.model to ellipse or "
            f"point, or for extent.model={extent.model}, set tracker.kind to two_level or lmb."
        )
    if extent.model == "gp":  # The default, which must not stand in the way of any kind.
        extent = extent.model_copy(update={"model": "ellipse"})
    if kind == "mht":
        return MhtTracker(settings, extent, motion, methods.mht if methods else MhtSettings())
    return PdaTracker(settings, extent, motion, methods.pda if methods else PdaSettings())
