"""The tracker that the settings choose, composed of the models that they choose."""

from functools import partial
from typing import TYPE_CHECKING

from tracking_core.association.assignment import nearest_neighbours
from tracking_core.association.marginals import marginals
from tracking_core.common.registry import Tell
from tracking_core.errors import SettingsError
from tracking_core.extent.choice import choose_outline
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.world import World
from tracking_core.motion.choice import choose_motion
from tracking_core.motion.settings import ROAD_MODELS, RoadSettings
from tracking_core.trackers.common.filter import FilterFactory
from tracking_core.trackers.gaussian.jipda import JipdaFilter
from tracking_core.trackers.gaussian.lmb import LmbFilter
from tracking_core.trackers.gaussian.mht import MhtFilter
from tracking_core.trackers.gaussian.pda import PdaFilter
from tracking_core.trackers.late import ReprocessingTracker
from tracking_core.trackers.particle.convolution import ConvolutionFilter
from tracking_core.trackers.particle.mixture import MixtureParticleFilter
from tracking_core.trackers.particle.per_target import PerTargetParticles
from tracking_core.trackers.settings import TRACKERS
from tracking_core.trackers.tracker import Tracker
from tracking_core.trackers.two_level import TwoLevelTracker

if TYPE_CHECKING:
    from tracking_core.settings import Settings

MAX_PARTICLES = 2_000_000
"""Of all tracks together, about half a gigabyte."""


def compose(
    settings: "Settings",
    tell: Tell,
    upper_level: FilterFactory,
    most_particles: int = 0,
    roads: RoadNetwork | None = None,
) -> Tracker:
    """The two-level tracker with this `upper_level`, and the models that the settings choose."""
    groups = settings.tracker.within(most_particles), settings.extent, settings.motion
    model, outline = choose_motion(settings, tell), choose_outline(settings, tell)
    return TwoLevelTracker(
        *groups, model=model, outline=outline, upper_level=upper_level, roads=roads
    )


def _gaussian(settings: "Settings", tell: Tell, upper_level: FilterFactory) -> Tracker:
    if settings.motion.model in ROAD_MODELS:
        raise SettingsError(
            f"motion.model={settings.motion.model} splits a track at junctions, which takes "
            f"particles, and tracker.kind={settings.tracker.kind} has Gaussians. Set motion.model "
            "to cv or another Gaussian model, or tracker.kind to two_level or particle_gnn."
        )
    return compose(settings, tell, upper_level)


def _require_motion(settings: "Settings", *models: str) -> None:
    if settings.motion.model not in models:
        raise SettingsError(
            f"The particles of tracker.kind={settings.tracker.kind} move by their own law, and "
            f"cannot follow motion.model={settings.motion.model}. Set motion.model to "
            f"{' or '.join(models)}, or set tracker.kind to two_level, lmb, mht or pda."
        )


def two_level(settings: "Settings", world: World, tell: Tell) -> Tracker:
    if settings.motion.model in ROAD_MODELS:
        return per_target(settings, world, tell)
    return compose(settings, tell, JipdaFilter)


def per_target(settings: "Settings", world: World, tell: Tell) -> Tracker:
    """`particle_gnn` does without roads, as a search over open ground must."""
    _require_motion(settings, "cv", *ROAD_MODELS)
    model, gnn = settings.motion.model, settings.tracker.kind == "particle_gnn"
    roads = world.roads if model in ROAD_MODELS else None
    if model in ROAD_MODELS and roads is None:
        lack = f"motion.model={model} follows the roads of a map, and there are none"
        advice = "Set map.file to a map with roads, and check map.origin and map.size"
        if not gnn:
            raise SettingsError(f"{lack}. {advice}; or set motion.model to cv.")
        tell(f"{lack}, so all targets move freely. {advice}.")
    solver = nearest_neighbours if gnn else marginals
    upper_level = partial(PerTargetParticles, road=settings.road, network=roads, solver=solver)
    return compose(settings, tell, upper_level, MAX_PARTICLES, roads)


def convolution(settings: "Settings", world: World, tell: Tell) -> Tracker:
    _require_motion(settings, "cv")
    holds = "The particles of tracker.kind=convolution_particle hold a velocity and radii"
    if settings.extent.model not in ("gp", "disc"):
        raise SettingsError(f"{holds}. Set extent.model to gp or disc.")
    if settings.extent.heading:
        tell(f"{holds}, so extent.heading is left out.")
        extent = settings.extent.model_copy(update={"heading": False})
        settings = settings.model_copy(update={"extent": extent})
    return compose(settings, tell, ConvolutionFilter)


def mixture(settings: "Settings", world: World, tell: Tell) -> Tracker:
    _require_motion(settings, "cv")
    upper_level = partial(MixtureParticleFilter, settings=settings.mixture_particle)
    return compose(settings, tell, upper_level, MAX_PARTICLES)


def lmb(settings: "Settings", world: World, tell: Tell) -> Tracker:
    return _gaussian(settings, tell, partial(LmbFilter, settings=settings.lmb))


def mht(settings: "Settings", world: World, tell: Tell) -> Tracker:
    return _gaussian(settings, tell, partial(MhtFilter, settings=settings.mht))


def pda(settings: "Settings", world: World, tell: Tell) -> Tracker:
    return _gaussian(settings, tell, partial(PdaFilter, settings=settings.pda))


def choose_tracker(settings: "Settings", world: World, tell: Tell) -> Tracker:
    """Raises SettingsError, with the reason, for settings that contradict each other."""
    model = settings.motion.model
    for name in () if model in ROAD_MODELS else ("speed_model", "leave_rate", "join_rate"):
        if getattr(settings.road, name) != RoadSettings.model_fields[name].default:
            raise SettingsError(
                f"road.{name} is about motion on roads, which motion.model={model} ignores. Set "
                f"motion.model to road or road_rb, or leave road.{name} at its default."
            )
    tracker = TRACKERS.create(settings.tracker.kind, settings, world, tell)
    if not settings.tracker.late_lag:
        return tracker
    constants = [world.roads, *(group for _, group in settings)]
    return ReprocessingTracker(tracker, settings.tracker.late_lag, constants)
