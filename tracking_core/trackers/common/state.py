"""What a tracker is composed of, and what it remembers between updates."""

from dataclasses import dataclass, field

import numpy as np

from tracking_core.extent.outline import OutlineModel
from tracking_core.motion.model import MotionModel
from tracking_core.motion.settings import MotionSettings
from tracking_core.trackers.common.clusterer import Clusterer
from tracking_core.trackers.common.sensor_statistics import SensorTable
from tracking_core.trackers.common.table import TrackTable
from tracking_core.trackers.common.track_manager import TrackManager
from tracking_core.trackers.settings import TrackerSettings


@dataclass(frozen=True)
class TrackerParts:
    """The models and the steps that every kind of tracker has."""

    settings: TrackerSettings
    motion: MotionSettings
    radius: float
    """Of a typical target, in metres."""
    model: MotionModel
    outline: OutlineModel
    clusterer: Clusterer
    manager: TrackManager


@dataclass
class TrackerState:
    """The tracks, the sensors that have reported, and the time."""

    table: TrackTable
    max_error: float
    """The value of tracker.max_error that is in force."""
    sensors: SensorTable = field(default_factory=SensorTable)
    stamp: float = -np.inf
    """The latest stamp so far."""
    time: float = -np.inf
    """Of the states in the table. It is before `stamp` while a late reading is in hand."""
    interval: float = np.inf
    """Seconds since the previous frame of the sensor in hand."""
    scale: float = 1.0
    """Units of length per metre, as in Observation."""

    @property
    def delay(self) -> float:
        """Seconds by which the reading in hand is late."""
        return self.stamp - self.time

    @property
    def reach(self) -> float:
        """tracker.max_error in the units of the tracks."""
        return self.max_error * self.scale
