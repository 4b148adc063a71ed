from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.linalg import expm

from tracking_core.datatypes import GroundMap
from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.search.track_samples import SAMPLES, UNIT_NORMAL, TargetSamples
from tracking_core.planning.search.view_selection import TRIALS, ViewSelector, revisit_reward
from tracking_core.planning.settings import GimbalSettings
from tracking_core.planning.strategy import Budget, Target

LENS = Lens(320, 240, (900.0, 900.0), (159.5, 119.5))
MAST = Rig(GimbalSettings(max_zoom=4.0), LENS, pose_matrix(0, 0, 30, 0.3, 0.05), 0.0, -0.7, 0.2)
TIMES = 0.4, 0.2


def cloud(place, sigma=0.1, reward=1.0):
    place, covariance = np.array(place, float), sigma**2 * np.eye(2)
    points, weights = place + sigma * UNIT_NORMAL, np.full(SAMPLES, 1.0 / SAMPLES)
    target = Target(place, np.zeros(2), covariance, 1)
    return TargetSamples(target, points, np.zeros_like(points), weights, covariance, reward, 1.0)


def view_of(aim, zoom):
    pan, tilt = MAST.facing(MAST.offsets(np.append(aim, 0.0)))
    return replace(MAST, pan=float(pan), tilt=float(tilt)).zoomed(zoom).view()


@pytest.mark.parametrize("zoom", [1.0, 2.0])
def test_a_look_promises_what_the_real_view_gives_and_nothing_outside_it(zoom):
    aim = np.array([20.0, 25.0])
    points = aim + np.random.default_rng(0).uniform(-14.0, 14.0, (200, 2))
    look = ViewSelector(MAST, 1.0, TIMES, [cloud(p, 1e-6) for p in points], None).evaluate(
        aim, zoom
    )
    real = 1.0 - (1.0 - view_of(aim, zoom).detection_probability(points)) ** TRIALS
    central = view_of(aim, zoom / 0.7).detection_probability(points) > 0.0
    assert min(central.sum(), (real == 0.0).sum()) > 5
    assert look.probabilities[1:][central] == pytest.approx(real[central], rel=0.04)
    assert not look.probabilities[1:][real == 0.0].any()


def test_the_order_of_views_earns_the_most_before_any_deadline():
    """Ross's theorem, against all orders of jobs that end at the views' rates of success."""
    rng = np.random.default_rng(2)
    aims = 30.0 * np.array([[np.cos(a), np.sin(a)] for a in (-1.7, -0.6, 0.5, 1.4, 2.6)])
    clouds = [cloud(aim, rng.uniform(1.0, 6.0), rng.uniform(0.6, 1.0)) for aim in aims]
    looks, prizes = (
        ViewSelector(MAST, 1.0, TIMES, clouds, None),
        [revisit_reward(c.reward) for c in clouds],
    )
    pans, tilts = MAST.facing(MAST.offsets(np.column_stack([aims, np.zeros(5)])))
    seconds = np.maximum(np.maximum(abs(pans), abs(tilts + 0.7)) / 1.5 + TIMES[1], TIMES[0])
    rates = (
        np.array([looks.evaluate(aim, 1.0).probabilities[1 + k] for k, aim in enumerate(aims)])
        / seconds
    )

    def earned(order, deadline):
        ends = np.append(rates[list(order)], 0.0)
        done = expm(deadline * (np.diag(ends[:-1], 1) - np.diag(ends)))[0]
        return done[1:] @ np.cumsum([prizes[k] for k in order])

    ours = tuple(np.argsort(-looks.rates(aims, np.ones(5))))
    for deadline in (1.0, 6.0):
        assert ours == max(permutations(range(5)), key=lambda order: earned(order, deadline))


@pytest.mark.parametrize("seed", range(4))
def test_the_chosen_view_is_near_the_best_of_a_fine_grid_and_rounds_never_harm(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform((10, -25), (60, 25), (204, 2))
    clouds = [cloud(place, rng.uniform(0.5, 4.0), rng.uniform(0.2, 1.0)) for place in places[:4]]
    looks = ViewSelector(
        MAST, 1.0, TIMES, clouds, GroundMap("search", places[4:], rng.random(200) / 40)
    )
    aims = np.mgrid[10:60:1.0, -25:25:1.0].reshape(2, -1).T
    best = max(looks.rates(aims, np.full(len(aims), zoom)).max() for zoom in (1.0, 1.3))
    chosen = [looks.best(Budget(rounds), None, 0.0) for rounds in (0, 1, 4)]
    rates = [looks.rates(look.aim[None], np.array([look.zoom]))[0] for look in chosen]
    assert 0.0 < rates[0] <= rates[1] <= rates[2]
    assert rates[2] > 0.9 * best
    assert looks.best(Budget(4, lambda: True), None, 0.0).aim == pytest.approx(chosen[0].aim)


@pytest.mark.parametrize(("shared", "seen"), [(True, [0, 1, 1]), (False, [1, 0, 0])])
def test_two_tracks_in_one_view_outweigh_a_needier_one_alone(shared, seen):
    clouds = [cloud((33, 2), reward=1.0), cloud((31, 15), reward=0.9), cloud((30, 20), reward=0.9)]
    look = ViewSelector(MAST, 1.0, (2.0, 0.5), clouds, None, shared).best(Budget(4), None, 0.0)
    assert look.probabilities[1:].round().tolist() == seen


def test_the_present_view_is_kept_unless_another_is_clearly_better():
    present = np.array([30.0, -10.0])
    clouds = [cloud(present, reward=0.98), cloud((30, 25), reward=1.0)]
    looks = ViewSelector(MAST, 1.0, (2.0, 0.5), clouds, None)
    assert [looks.best(Budget(0), present, favour).gains.argmax() for favour in (0.1, 0)] == [1, 2]


def test_a_far_target_is_zoomed_in_on_and_a_hidden_one_is_not_looked_at():
    far = [cloud((200.0, 0.0))]
    look = ViewSelector(MAST, 1.0, (2.0, 0.5), far, None).best(Budget(4), None, 0.0)
    assert view_of(look.aim, 1.0).detection_probability(far[0].points).max() < 0.2
    assert view_of(look.aim, look.zoom).detection_probability(far[0].points).min() > 0.8
    wall = Buildings([[[180, -9], [185, -9], [185, 9], [180, 9]]], [10.0])
    hidden = ViewSelector(replace(MAST, buildings=wall), 1.0, TIMES, far, None)
    assert hidden.best(Budget(4), None, 0.0) is None
