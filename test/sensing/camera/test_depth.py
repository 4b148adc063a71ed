import numpy as np
import pytest

from tracking_core.sensing.camera.depth import DepthWindow

SHAPE = (120, 160)


def picture(scene, noise, seed=0, quantum=1):
    counts = scene + np.random.default_rng(seed).normal(0, noise, SHAPE)
    return (np.rint(counts / quantum) * quantum).clip(0, 65535).astype(np.uint16)


def ramp(low, high):
    return np.tile(np.linspace(low, high, SHAPE[1]), (SHAPE[0], 1))


@pytest.mark.parametrize(("low", "high"), [(7000, 9000), (0, 1023), (0, 4095), (0, 65535)])
def test_any_band_fills_most_grey_levels_in_order(low, high):
    grey = DepthWindow().to_8_bits(picture(ramp(low, high), 0))
    assert grey.dtype == np.uint8
    assert grey.shape == SHAPE
    assert np.ptp(grey) > 170
    assert (np.diff(grey[0].astype(int)) > 0).all()


@pytest.mark.parametrize("scene", [ramp(7000, 7600), np.full(SHAPE, 7300)])
@pytest.mark.parametrize("columns", [4, 64])
def test_a_hot_target_stands_out_and_leaves_the_background_as_it_was(scene, columns):
    window, empty = DepthWindow(), picture(scene, 10)
    before = window.to_8_bits(empty)
    entered = empty.copy()
    entered[:, :columns] = 9000
    after = window.to_8_bits(entered)
    assert np.array_equal(after[:, columns:], before[:, columns:])
    assert (after[:, :columns] - before[:, :columns].astype(int)).min() > 100


@pytest.mark.parametrize(
    ("level", "noise", "quantum"),
    [(8000, 0.5, 1), (8000, 5, 1), (8000, 60, 1), (200, 8, 1), (30000, 300, 1), (30016, 20, 64)],
)
def test_noise_of_a_flat_scene_stays_within_two_levels(level, noise, quantum):
    window = DepthWindow()
    greys = [window.to_8_bits(picture(level, noise, seed, quantum)) for seed in (0, 1)]
    assert 0.4 < np.std(greys[1] - greys[0].astype(float)) / np.sqrt(2) < 2.0


def test_the_window_holds_through_drift_and_follows_a_scene_that_leaves_it():
    window = DepthWindow()
    first = window.to_8_bits(picture(ramp(7000, 9000), 5))
    limits = window.limits
    window.to_8_bits(picture(ramp(7500, 9500), 5))
    assert window.limits == limits
    assert np.array_equal(window.to_8_bits(picture(ramp(7000, 9000), 5) + 20000), first)


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), SHAPE])
@pytest.mark.parametrize("level", [0, 65535])
def test_blank_pictures_are_mid_grey(shape, level):
    assert (DepthWindow().to_8_bits(np.full(shape, level, np.uint16)) == 128).all()
