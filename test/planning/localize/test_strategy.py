from dataclasses import replace

import numpy as np
import pytest
from planning_scene import FIXED_WING, MULTIROTOR, flown, make, places, tracks_at

from tracking_core.datatypes import Particles, Tracks
from tracking_core.inputs import GimbalState, VehicleState
from tracking_core.planning.localize.belief import Belief
from tracking_core.planning.strategy import Target

METHODS = ["estimate", "samples", "entropy"]
TARGET = Target(np.array([5.0, -3.0]), np.array([1.0, 0.0]), np.array([[9.0, 4.0], [4.0, 4.0]]))


def localizing(method="estimate", radius=0.5, vehicle=FIXED_WING, gimbal=None, **own):
    return make(
        radius=radius,
        planner={"mode": "localize", "rate": 2.0, "rounds": 2},
        localize={"method": method, "particles": 30, **own},
        gimbal={"endless_pan": True, **(gimbal or {})},
        vehicle=vehicle,
    )


def clouded(stamp, states, weights):
    tracks = tracks_at(stamp, [weights @ states[:, :2]], weights @ states[:, 1] ** 2 + 1.0)
    return replace(tracks, particles=Particles(states[None], weights[None], np.ones(1)))


def test_samples_of_a_gaussian_have_its_moments():
    samples = Belief(TARGET).samples(200)
    assert samples.states.mean(axis=0) == pytest.approx([5.0, -3.0, 1.0, 0.0])
    assert np.cov(samples.states[:, :2].T) == pytest.approx(TARGET.covariance, rel=0.04)
    assert samples.covariance == pytest.approx(TARGET.covariance / 200)


def test_samples_of_particles_follow_their_weights_and_skip_unsound_ones():
    states = np.array([[0, 9, 0, 0], [np.nan, 0, 0, 0], [0, -9, 2, 0], [4, 4, 0, 0]], float)
    cloud = Particles(states[None], np.array([[0.6, 0.2, 0.2, 0.0]]), np.ones(1))
    tracks = replace(tracks_at(1.0, [[0.0, 0.0]]), particles=cloud)
    samples = Belief.of(replace(TARGET, id=1), tracks, 1.5).samples(8).states
    assert sorted(samples[:, :2].tolist()) == [[0.0, 9.0]] * 6 + [[1.0, -9.0]] * 2


@pytest.mark.parametrize(
    ("method", "vehicle"), [*((method, FIXED_WING) for method in METHODS), ("estimate", MULTIROTOR)]
)
def test_it_closes_on_the_pinned_track_and_keeps_it_in_view_and_the_stand_off(method, vehicle):
    planner = localizing(method, vehicle={**vehicle, "stand_off": 25.0})

    def tracks(stamp):  # The other is nearer, less certain, and the only one that is seen.
        return tracks_at(stamp, [[60.0, -40.0], [-20.0, 110.0]], [9.0, 1.0], [True, False])

    planner.pin(2, tracks(0.0))
    moments = flown(planner, 20.0, [0.0, 0.0, 40.0], tracks=tracks)
    gaps = np.linalg.norm(places(moments) - [-20.0, 110.0], axis=1)
    assert {(m.command.mode, m.command.target) for m in moments} == {("localize", 2)}
    assert 25.0 <= gaps.min() <= gaps[-10:].max() < 60.0
    assert all(m.view.detection_probability(np.array([[-20.0, 110.0]]))[0] for m in moments[6:])


@pytest.mark.parametrize("method", METHODS)
def test_runs_repeat(method):
    first, second = (
        flown(localizing(method), 2.0, [0, 0, 40.0], tracks=lambda t: tracks_at(t, [[50, 60]], 9.0))
        for _ in range(2)
    )
    assert places(first).tolist() == places(second).tolist()
    assert places(first)[-1, 1] > 1.0


def test_it_looks_at_the_particles_and_not_between_them():
    states = np.random.default_rng(0).normal([30.0, 0.0, 0.0, 0.0], [1, 1, 0, 0], (100, 4))
    states[:, 1] += np.where(np.arange(100) < 70, 45.0, -90.0)
    planner, weights = localizing(vehicle={}), np.full(100, 0.01)
    moments = flown(planner, 3.0, [0.0, 0.0, 40.0], tracks=lambda t: clouded(t, states, weights))
    assert moments[-1].view.detection_probability(states[:70, :2]).min() > 0.5


@pytest.mark.parametrize(
    ("variance", "detail", "zoom"), [(0.01, 16.0, 4.0), (0.01, 0.0, 1.0), (400.0, 16.0, 1.0)]
)
def test_it_zooms_to_the_detail_only_on_a_sure_track_and_out_when_that_ends(variance, detail, zoom):
    """At 100 m, a focal length of 400 px makes the target 4 px wide."""
    planner = localizing(vehicle={}, gimbal={"max_zoom": 10.0}, detail=detail)

    def tracks(stamp):
        return tracks_at(stamp, [[80.0, 0.0]], variance) if stamp < 4.0 else Tracks.empty(stamp)

    zooms = [m.command.zoom for m in flown(planner, 8.0, [0.0, 0.0, 60.0], tracks=tracks)]
    assert (zooms[7], zooms[-1]) == pytest.approx((zoom, 1.0))


def test_after_a_pinned_track_ends_it_stays_there_and_not_where_it_started():
    planner = localizing(vehicle={})

    def tracks(stamp):
        found = tracks_at(stamp, [[0.0, 50.0]]) if 1.0 <= stamp < 4.0 else Tracks.empty(stamp)
        if len(found):
            planner.pin(1, found)
        return found

    aim = flown(planner, 6.0, [0.0, 0.0, 40.0], tracks=tracks)[-1].command.aim
    assert aim[:2] == pytest.approx([0.0, 50.0], abs=2.0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_odd_particles_and_places_still_give_a_flight(method):
    rng, planner = np.random.default_rng(0), localizing(method, gimbal={"max_zoom": 5.0})
    oddities = [np.nan, np.inf, 0.0, -1.0, 1e300, 9e7, -9e7, 1e-300]
    for stamp in 0.5 * np.arange(40):
        count, odd = rng.choice([0, 1, 2, 30]), rng.choice([0.0, 0.1, 1.0])
        values = rng.normal(0.0, rng.choice([0.0, 1e-9, 30.0]), (1, count, 5))
        values[..., 4] = 1.0
        values = np.where(
            rng.random(values.shape) < odd, rng.choice(oddities, values.shape), values
        )
        tracks = tracks_at(stamp, [[0.0, 0.0]], rng.choice([0.0, 1.0, 9e7]))
        tracks = replace(tracks, particles=Particles(values[..., :4], values[..., 4], np.ones(1)))
        position = rng.choice([0.0, -5.0, 40.0, 9e7], 3)
        vehicle = VehicleState(stamp, "odom", position, 0.0, np.zeros(3))
        planner.pin(1, tracks)
        command = planner.plan(stamp, tracks, vehicle, GimbalState(stamp, 0.0, -0.5), None)
        assert command.path.shape == (12, 4)
        assert np.isfinite([*command.aim, *command.velocity, command.zoom]).all()
