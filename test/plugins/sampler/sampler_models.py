"""A motion model, an extent model, a tracker and a sensor, on the public surface alone."""

import numpy as np

from tracking_core.datatypes import Clusters, Observation, PointKind, Tracks
from tracking_core.inputs import Detections
from tracking_core.plugins import (
    Fixes,
    Group,
    MotionModel,
    OpenView,
    OutlineModel,
    Plugin,
    Sensor,
    Tracker,
    choose_motion,
    setting,
)


class ConveyorSettings(Group):
    speed: float = setting(1.0, "Speed of the belt along x.", "m/s", -9.0, 9.0)


class Conveyor(MotionModel):
    """Everything rides at the belt's speed."""

    mode_names = ("riding",)

    def __init__(self, settings, tell):
        self._velocity = np.array([settings.conveyor.speed, 0.0])
        self.clear()

    def predict(self, dt, scales):
        own = self._own
        own["means"][:, 2:] = self._velocity
        own["means"][:, :2] += dt * self._velocity
        own["covariances"][:, :2, 2:] = own["covariances"][:, 2:, :2] = 0.0
        own["covariances"][:, :2, :2] += dt * np.eye(2)

    def modes(self):
        return np.ones((len(self), 1))


class OblongSettings(Group):
    stretch: float = setting(0.25, "Second harmonic, over the mean radius.", "", 0.0, 0.5)


class Oblong(OutlineModel):
    """A rigid outline that is long in x, and whose size is known."""

    def __init__(self, settings, tell):
        super().__init__(harmonics=2, memory=1e6)
        self._shape = settings.extent.radius * np.array([1, 0, 0, settings.oblong.stretch, 0])

    def prior(self, radii, doubt):
        return np.tile(self._shape, (len(radii), 1)), np.full((len(radii), 5), 1e-12)

    def transition(self, dt):
        return np.ones(5), np.zeros(5)


class LoneSettings(Group):
    label: int = setting(1, "The id of the one track.", "", 1, 999)


class Lone(Tracker):
    """All points belong to one target, which moves by the chosen motion model."""

    def __init__(self, settings, world, tell):
        self._model, self._ids = choose_motion(settings, tell), np.array([settings.lone.label])
        self.reset()

    def reset(self):
        self.stamp = -np.inf
        self._model.clear()

    def predict(self, stamp):
        if not len(self._model):
            return Tracks.empty(stamp)
        if stamp > self.stamp:
            self._model.predict(stamp - self.stamp, np.ones(1))
            self.stamp = stamp
        radii, seen = np.empty((1, 0)), np.ones(1, bool)
        moments = self._model.moments()
        return Tracks(stamp, self._ids, np.ones(1), *moments, radii, radii, seen, np.full(1, stamp))

    def update(self, observation, source=""):
        place, noise = observation.points.mean(axis=0, keepdims=True), 0.01 * np.eye(2)[None]
        if len(self._model):
            self.predict(observation.stamp)
            self._model.update(Fixes(np.zeros(1, int), place, noise))
        else:
            self._model.start(np.pad(place, ((0, 0), (0, 2))), np.eye(4)[None])
            self.stamp = observation.stamp
        labels = np.zeros(len(observation.points), int)
        return Clusters(labels, place, noise, self._ids), self.predict(self.stamp)


class BiasedSettings(Group):
    bias: float = setting(0.0, "By how much it reads y too high.", "m", -9.0, 9.0)


class Biased(Sensor):
    """Takes a known bias off detections that are in the fixed frame."""

    reads = Detections

    def __init__(self, settings, context):
        self._bias = np.array([0.0, settings.biased.bias])

    def observe(self, posed, predicted):
        points = posed.reading.points[:, :2] - self._bias
        ones, view = np.ones(len(points)), OpenView(posed.pose[:3, 3], 0.9)
        return Observation(posed.reading.stamp, PointKind.DETECTION, points, ones, ones, ones, view)


biased = Plugin(Biased, BiasedSettings)
conveyor = Plugin(Conveyor, ConveyorSettings)
oblong = Plugin(Oblong, OblongSettings)
lone = Plugin(Lone, LoneSettings)
