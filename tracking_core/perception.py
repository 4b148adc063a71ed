"""Builds the tracker that the settings ask for."""

from collections.abc import Callable
from typing import Any

from tracking_core.errors import SettingsError
from tracking_core.geometry.maps.world import World
from tracking_core.motion.choice import choose_motion
from tracking_core.settings import Settings
from tracking_core.smoothing.late import LateTracker
from tracking_core.trackers import choice


def choose_tracker(settings: Settings, world: World, tell: Callable[[str], None]) -> Any:
    """A Tracker. Raises KeepsightError if the settings cannot be used."""
    extent, motion, own = settings.extent, settings.motion, settings.tracker
    groups = settings.gp, settings.bounded, settings.jump, settings.field
    model = choose_motion(motion, *groups, extent.radius, tell)
    tracker: Any
    if own.late_lag:
        if (own.kind, motion.model) != ("two_level", "cv"):
            raise SettingsError(
                "tracker.late_lag needs tracker.kind=two_level and motion.model=cv. With "
                "others, raise input.max_lateness instead."
            )
        tracker = LateTracker(own, extent, motion)
    else:
        tracker = choice.choose_tracker(
            own,
            extent,
            motion,
            settings.road,
            world.roads,
            tell,
            model,
            settings.jump.cue,
            settings,
        )
    tracker.field = getattr(model, "field", None)
    return tracker
