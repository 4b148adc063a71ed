import numpy as np
import pytest

from tracking_core.geometry.cameras.lens import Lens
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.transforms import pose_matrix
from tracking_core.sensing.camera.view import CameraView
from tracking_core.trackers.particle.negative_information import (
    VEIL_TIME,
    VEILED,
    partly_hidden,
    unveiled,
)


def test_a_run_of_misses_is_as_likely_as_under_a_markov_chain_of_veils():
    chances, step = [0.9, 0.9, 0.0, 0.5, 0.9, 0.9], 0.2
    change = 1.0 - np.exp(-step / VEIL_TIME)
    chain = (1.0 - change) * np.eye(2) + change * np.array([1.0 - VEILED, VEILED])
    veiled, likelihood, forward = np.zeros((1, 1)), 1.0, np.array([1.0, 0.0])
    for chance in chances:
        likelihood *= 1.0 - unveiled(veiled, np.array([[chance]]), step)[0, 0]
        forward = forward @ chain * (1.0 - chance, 1.0)
    assert likelihood == pytest.approx(forward.sum())
    assert likelihood > 100.0 * np.prod(1.0 - np.array(chances))


def test_a_gap_between_buildings_shows_a_car_that_drives_along_it_but_not_one_across_it():
    block = np.array([[0.5, -6], [30, -6], [30, -4], [0.5, -4]])
    buildings = Buildings([block, block * (-1, 1)], [20.0, 20.0])
    lens = Lens(64, 48, (50.0, 50.0), (32.0, 24.0))
    view = CameraView(lens, pose_matrix(0, -100, 30), buildings=buildings)
    states = np.array([[[0, 0, 0, 9], [0, 0, 9, 0], [0, 0, 0, 0], [33, 0, 9, 0], [50, 0, 9, 0.0]]])
    found = partly_hidden(view, states, np.full((1, 5), 0.8), 1.2)
    np.testing.assert_allclose(found, [[0.8, 0.0, 0.8, 0.4, 0.8]])
