"""Programs that were written as the manual of 0.1.0 teaches."""

from dataclasses import replace

import numpy as np
import pytest

from tools.release.made_up import room
from tracking_core.arrays import Floats
from tracking_core.datatypes import Clusters, Observation, PointKind, Tracks
from tracking_core.errors import InputError, SettingsError
from tracking_core.extent.outline import OutlineModel
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.gaussians import carried, discretised
from tracking_core.inputs import Detections, GimbalState, RemoteObservation, Transform
from tracking_core.metrics.scoring import score
from tracking_core.motion.model import Fixes, MotionModel
from tracking_core.motion.settings import MotionSettings
from tracking_core.pipeline import Pipeline
from tracking_core.sensing.feedback import Feedback
from tracking_core.settings import load_settings
from tracking_core.trackers.attitude import AttitudeBias
from tracking_core.trackers.settings import TrackerSettings
from tracking_core.trackers.two_level import TwoLevelTracker


def test_the_python_example():
    pipeline = Pipeline(load_settings("points", {"detections.sigma": 0.5}))
    for t in range(10):
        pipeline.feed("radar", Detections(t, "odom", np.array([[2.0 * t, 5.0]])))
    pipeline.flush()
    assert pipeline.tracks.ids.tolist() == [1]
    assert pipeline.tracks.states.round(1).tolist() == [[18.0, 5.0, 2.0, 0.0]]


def test_frames_are_scored_and_what_cannot_be_used_is_counted():
    pipeline, frames = Pipeline(load_settings("points")), []
    for t in range(10):
        frames += pipeline.feed("radar", Detections(t, "odom", np.array([[2.0 * t, 5.0]])))
    assert pipeline.feed("radar", Detections(np.nan, "odom", np.zeros((1, 2)))) == []
    frames += pipeline.flush()
    assert [(f.source, f.fixed_frame, f.tracks.stamp) for f in frames] == [
        ("radar", "odom", t) for t in range(10)
    ]
    assert (pipeline.dropped, list(pipeline.problems)) == ({"radar": 1}, ["radar"])
    rows = [
        [frame.tracks.stamp, number, *state[:2]]
        for frame in frames
        for number, state in zip(frame.tracks.ids, frame.tracks.states, strict=True)
    ]
    result = score(np.array([[t, 7, 2.0 * t, 5.0] for t in range(10)]), np.array(rows), 1.0)
    assert (result.matched, result.missed, result.false) == (len(rows), 10 - len(rows), 0)
    assert result.as_dict()["mota"] == pytest.approx(len(rows) / 10)
    assert len(rows) >= 8
    with pytest.raises(SettingsError):
        load_settings("points", {"detections.sigma": -1.0})


def walk(pipeline):
    """Scans of someone who enters after 2 s, and ends at (3, 0) with a speed of 0.5 m/s."""
    for t in np.arange(51) / 10:
        yield from pipeline.feed("scan", room(t, (3.0, 0.5 * (t - 5.0)) if t >= 2.0 else None))
    yield from pipeline.flush()


def test_one_pipeline_senses_and_another_tracks():
    settings = load_settings("people", {"extent.legs": False})
    feedback = Feedback(settings.motion.noise, settings.extent.radius)
    sensing, tracking = Pipeline(settings, feedback), Pipeline(settings)
    for frame in walk(sensing):
        seen = frame.observation
        tracking.feed(
            "link", RemoteObservation(seen.stamp, "laser", "scan", frame.fixed_frame, seen)
        )
        feedback.adopt(tracking.tracks)
    tracking.flush()
    assert tracking.tracks.states == pytest.approx(np.array([[3.0, 0.0, 0.0, 0.5]]), abs=0.15)
    assert tracking.carrier("scan") == "link"


def test_the_planner_turns_to_tracks_that_a_program_built():
    pipeline, mount = Pipeline(), np.eye(4)
    mount[2, 3] = 10.0
    pipeline.feed("tf", Transform(0.0, "odom", pipeline.settings.gimbal.base_frame, mount, True))
    angles, outline = (0.0, 0.0), np.full((1, 8), 0.3)
    for t in np.arange(40) / 10:
        state, seen = np.array([[10.0, 10.0, 0.0, 0.0]]), np.ones(1, bool)
        columns = np.array([4]), np.ones(1), state, np.eye(4)[None], outline, outline, seen
        pipeline.adopt_tracks(Tracks(t, *columns, np.array([t])), "odom")
        pipeline.feed("gimbal", GimbalState(t, *angles))
        command = pipeline.plan(t)
        angles = command.pan, command.tilt
    assert command.target == 4
    assert angles == pytest.approx((np.pi / 4, -np.arctan2(10.0, np.hypot(10.0, 10.0))), abs=0.1)


def test_a_known_attitude_bias_is_given_and_read_back():
    pipeline, turn = Pipeline(), np.array([[0.8, -0.6, 0.0], [0.6, 0.8, 0.0], [0.0, 0.0, 1.0]])
    pipeline.attitude_bias = {"mast": AttitudeBias(0.0, "mast", turn, np.zeros((3, 3)))}
    assert pipeline.attitude_bias["mast"].rotation == pytest.approx(turn)
    with pytest.raises(InputError):
        pipeline.attitude_bias = {"mast": AttitudeBias(0.0, "mast", 2 * turn, np.zeros((3, 3)))}


class Damped(MotionModel):
    """The state is x, y, vx, vy. A velocity lasts `time` seconds."""

    def __init__(self, noise: float, time: float) -> None:
        self._drift = np.array([[0.0, 1.0], [0.0, -1.0 / time]])
        self._noise = np.diag([0.0, noise**2])
        self.clear()

    def predict(self, dt: float, scales: Floats) -> None:
        axis = discretised(self._drift, self._noise, dt)
        motion, spread = (np.kron(matrix, np.eye(2)) for matrix in axis)
        own, noise = self._own, scales[:, None, None] ** 2 * spread
        own["means"] = own["means"] @ motion.T
        own["covariances"] = carried(own["covariances"], motion) + noise


def test_the_motion_model_of_adding_a_model():
    noise, time, dt = 0.7, 2.0, 1.5
    model, fading = Damped(noise, time), np.exp(-dt / time)
    model.start(np.array([[0.0, 0.0, 1.0, 0.0], [5.0, 5.0, 0.0, -2.0]]), np.zeros((2, 4, 4)))
    model.predict(dt, np.array([1.0, 3.0]))
    means, covariances = model.moments()
    travel = time * (1.0 - fading)  # The integrated Ornstein-Uhlenbeck process, in closed form.
    assert means == pytest.approx(
        np.array([[travel, 0, fading, 0], [5, 5 - 2 * travel, 0, -2 * fading]])
    )
    assert covariances[:, 2, 2] == pytest.approx(
        noise**2 * time / 2 * (1.0 - fading**2) * np.array([1.0, 9.0])
    )

    # A measurement that is as certain as the prediction draws it half way.
    model.update(Fixes(np.array([1]), means[1:, :2] + 1.0, covariances[1:, :2, :2]))
    assert model.moments()[0][:, :2] - means[:, :2] == pytest.approx(np.array([[0, 0], [0.5, 0.5]]))
    model.keep(np.array([False, True]))
    model.restart(np.array([0]), np.ones((1, 4)), np.eye(4)[None])
    assert (len(model), model.moments()[0].tolist()) == (1, [[1.0] * 4])
    assert (model.modes().shape, model.past(1.0)) == ((1, 0), None)
    model.clear()
    assert len(model) == 0


class Rigid(OutlineModel):
    """An outline that never forgets, though its size may drift."""

    def __init__(self) -> None:
        super().__init__(2, memory=1.0)

    def transition(self, dt: float) -> tuple[Floats, Floats]:
        kept, added = super().transition(dt)
        kept[1:], added[:] = 1.0, [0.01 * dt, 0.0, 0.0, 0.0, 0.0]
        return kept, added


def test_an_outline_model_with_dynamics_of_its_own():
    model = Rigid()
    shapes, variances = model.prior(np.array([2.0]), doubt=0.25)
    assert (model.size, model.terms, shapes.tolist()) == (5, 5, [[2.0, 0.0, 0.0, 0.0, 0.0]])
    assert variances[0] == pytest.approx([0.25, *(4.0 * model.variances[1:])])

    shapes[0, 3] = 0.5
    later, motion, noise = model.step(shapes, 3.0)
    assert (later.tolist(), motion.tolist()) == (shapes.tolist(), [np.eye(5).tolist()])
    assert noise[0] == pytest.approx(np.diag([4.0 * 0.03, 0.0, 0.0, 0.0, 0.0]))
    angles = np.linspace(0.0, 2.0 * np.pi, len(model.basis), endpoint=False)
    assert model.radii(later)[0] == pytest.approx(2.0 + 0.5 * np.cos(2.0 * angles))
    assert model.sigmas(later, np.eye(5)[None])[0] == pytest.approx(np.sqrt(3.0))
    assert model.headings(later, np.eye(5)[None]) is None


class Everywhere:
    """A View with the three members that 0.1.0 asks for, and no base class."""

    origin = np.zeros(3)

    def detection_probability(self, points, radius=0.0):
        return np.full(len(points), 0.9)

    def footprint(self):
        return np.empty((0, 2))


def detections(t):
    points, one = np.array([[2.0 * t, 5.0], [-40.0, -1.0 * t]]), np.ones(2)
    return Observation(float(t), PointKind.DETECTION, points, one, 0.3 * one, one, Everywhere())


def built(kind=TwoLevelTracker, **tracker):
    extent = ExtentSettings(model="point", radius=1.0, legs=False)
    motion = MotionSettings(noise=0.3, speed=5.0)
    return kind(TrackerSettings(max_coast=30.0, **tracker), extent, motion)


def by_x(tracks):
    return tracks.states[tracks.states[:, 0].argsort()]


def test_a_tracker_is_driven_through_its_public_methods():
    tracker = built(lag=3.0, max_tracks=2)
    assert (tracker.lag, tracker.is_full, tracker.stamp) == (3.0, False, -np.inf)
    hindsight = []
    for t in range(10):
        clusters, tracks = tracker.update(detections(t), "radar")
        hindsight += tracker.smoothed()
    assert isinstance(clusters, Clusters)
    assert sorted(clusters.owners) == tracks.ids.tolist() == [1, 2]
    assert by_x(tracks) == pytest.approx(np.array([[-40, -9, 0, -1], [18, 5, 2, 0]]), abs=0.1)
    assert (tracker.stamp, tracker.is_full) == (9.0, True)
    assert hindsight[-1].stamp == 6.0
    assert [each.stamp for each in tracker.smoothed(final=True)] == [7.0, 8.0, 9.0]

    tracker.retune(max_error=5.0)
    tracker.shift(tracks.ids, np.array([[0.0, 10.0], [0.0, 10.0]]))
    assert by_x(tracker.predict(10.0))[:, :2] == pytest.approx(
        np.array([[-40.0, 0.0], [20.0, 15.0]]), abs=0.2
    )
    tracker.reset()
    assert len(tracker.predict(0.0)) == 0
    for t in range(5):
        _, tracks = tracker.update(detections(t))
    assert tracks.ids.tolist() == [3, 4]


class EastOnly(TwoLevelTracker):
    """Tracks only what lies at x > -10, and counts its updates."""

    def reset(self) -> None:
        super().reset()
        self.updates = 0

    def update(self, observation: Observation, source: str = "") -> tuple[Clusters, Tracks]:
        self.updates += 1
        kept = observation.points[:, 0] > -10.0
        columns = ("points", "weights", "noise", "spacing")
        east = replace(observation, **{name: getattr(observation, name)[kept] for name in columns})
        return super().update(east, source)


def test_a_tracker_is_subclassed_through_its_public_methods():
    tracker = built(EastOnly)
    for t in range(10):
        _, tracks = tracker.update(detections(t), source="radar")
    assert tracks.states == pytest.approx(np.array([[18.0, 5.0, 2.0, 0.0]]), abs=0.1)
    assert tracker.updates == 10


def test_a_subclass_limits_its_tracks_by_its_particles():
    class Costly(TwoLevelTracker):
        most_particles = 100

    tracker = built(Costly, particles=100)
    for t in range(10):
        _, tracks = tracker.update(detections(t))
    assert (len(tracks), tracker.is_full) == (1, True)
