import numpy as np
import pytest
from planning_scene import BAY, FIXED_WING, MULTIROTOR, flown, make, places, tracks_at

from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.world import World
from tracking_core.planning.search.flight import tracked_probabilities
from tracking_core.planning.search.forecast import forecast


def test_the_chance_of_finding_nothing_is_that_of_the_particle_filter():
    rng = np.random.default_rng(0)
    chances, first = rng.uniform(0.0, 0.6, (7, 30)), rng.dirichlet(np.ones(30))
    weights, misses = first, []
    for chance in chances:
        weights = weights * (1.0 - chance)
        misses.append(weights.sum())
        weights = weights / weights.sum()
    held = tracked_probabilities(np.zeros(30), -np.log1p(-chances), 1.0, 0.0)
    assert 1.0 - held @ first == pytest.approx(np.cumprod(misses))


def test_a_constant_detection_probability_gives_a_geometric_series():
    held = tracked_probabilities(np.zeros(1), np.full((5, 1), -np.log(0.7)), 1.0, 0.0)
    assert 1.0 - held[:, 0] == pytest.approx(0.7 ** np.arange(1, 6))


def test_targets_that_slip_away_agree_with_a_simulation():
    rng = np.random.default_rng(1)
    chances, held, shares = rng.uniform(0.0, 0.5, 8), rng.random(100_000) < 0.6, []
    for chance in chances:
        held = held & (rng.random(len(held)) < 0.8) | (rng.random(len(held)) < chance)
        shares.append(held.mean())
    found = tracked_probabilities(np.array([0.6]), -np.log1p(-chances)[:, None], 0.8, 0.0)
    assert found[:, 0] == pytest.approx(shares, abs=0.005)


def test_a_forecast_takes_each_exit_equally_often_and_leaves_the_fields_alone():
    roads = RoadNetwork.of([[[0, 0], [100, 0], [300, 0]], [[100, 200], [100, 0], [100, -200]]])
    points = np.vstack([np.tile([60.0, 0.0], (90, 1)), [[0.0, 80.0]]])
    early, late = forecast(roads, points, np.tile([10.0, 0.0], (91, 1)), np.array([2.0, 9.0]))
    assert early[:90] == pytest.approx(np.tile([80.0, 0.0], (90, 1)))
    ends, counts = np.unique(late[:90].round(6), axis=0, return_counts=True)
    assert ends.tolist() == [[100, -50], [100, 50], [150, 0]]
    assert counts == pytest.approx([30, 30, 30], abs=2)
    assert late[90] == pytest.approx([90.0, 80.0])


@pytest.mark.parametrize("horizon", [1.0, 6.0])
def test_an_aeroplane_turns_back_to_a_track_behind_it_and_stays_near(horizon):
    planner = make(planner={"rate": 2.5, "horizon": horizon}, vehicle=FIXED_WING)
    moments = flown(planner, 60.0, (150, 0, 30), tracks=lambda t: tracks_at(t, [[0.0, 0.0]]))
    assert np.hypot(*places(moments[90:]).T).max() < 3.0 * planner.mission.airspace.turn_radius


def test_a_multirotor_flies_to_where_no_building_hides_its_track():
    block = Buildings([[[-30, 4], [30, 4], [30, 14], [-30, 14]]], [25.0])
    planner = make(World(None, block), planner={"rate": 2.5}, vehicle=MULTIROTOR)
    moments = flown(planner, 15.0, (0, 35, 30), tracks=lambda t: tracks_at(t, [[0.0, 0.0]]))
    assert not block.clear(moments[0].position, np.zeros(3))
    assert all(block.clear(moment.position, np.zeros(3)) for moment in moments[-10:])


@pytest.mark.parametrize("platform", [MULTIROTOR, FIXED_WING], ids=["rotor", "wing"])
def test_it_flies_round_a_bay_in_the_geofence_to_a_track_beyond_it(platform):
    vehicle = {**platform, "geofence": BAY}
    planner = make(planner={"rate": 2.0}, vehicle=vehicle, search={"targets": 0.0})
    moments = flown(planner, 55.0, (100, 250, 30), tracks=lambda t: tracks_at(t, [[300.0, 250.0]]))
    assert np.hypot(*(places(moments) - (300.0, 250.0)).T).min() < 50.0
