import numpy as np
import pytest
from camera_scene import texture
from scipy.stats import chi2

from tracking_core.sensing.camera.background import mixture_ghosts
from tracking_core.sensing.camera.background import mixture_kernels as kernels
from tracking_core.sensing.camera.background.mixture import MixtureBackground
from tracking_core.sensing.camera.settings import CameraSettings

SHAPE = (48, 64)
GROUND = texture(shape=SHAPE)
NOWHERE, EVERYWHERE = np.zeros(SHAPE, bool), np.ones(SHAPE, bool)


def reference(values, gate, rate):
    """Distances of one pixel's `values` (T, C), from the mixture's equations in plain Python."""
    parts = [{"w": 1.0, "var": kernels.FIRST_VARIANCE, "mu": values[0]}]
    distances = []
    for age, value in enumerate(values[1:], start=1):
        squares = [np.mean((value - p["mu"]) ** 2) / p["var"] for p in parts]
        count = np.argmax(np.cumsum([p["w"] for p in parts]) > kernels.BACKGROUND_SHARE) + 1
        distances.append(min(squares[:count]))
        step = max(rate, 1 / (age + kernels.PRIOR_FRAMES))
        for part in parts:
            part["w"] *= 1 - step
        match = next((p for p, d in zip(parts, squares, strict=True) if d <= gate), None)
        if match is None:
            parts = [*parts[:2], {"w": step, "var": kernels.FIRST_VARIANCE, "mu": value}]
        else:
            match["w"] += step
            rho = max(step / match["w"], 1 / (age + 1))
            variance = match["var"] + rho * (np.mean((value - match["mu"]) ** 2) - match["var"])
            match["var"] = np.clip(variance, kernels.MIN_VARIANCE, kernels.MAX_VARIANCE)
            match["mu"] = match["mu"] + rho * (value - match["mu"])
        total = sum(p["w"] for p in parts)
        parts = [{**p, "w": p["w"] / total} for p in parts]
        parts.sort(key=lambda p: -p["w"] / np.sqrt(p["var"]))
    return distances


def run_kernels(frames, gate, rate):
    shape = frames.shape[1:3]
    state, everywhere = MixtureBackground(shape, CameraSettings()), np.ones(shape, bool)
    distances = []
    for frame in frames.astype(np.uint8):
        pixels = np.broadcast_to(frame, (*shape, 3)).copy()
        first = state.scenery, state.variances
        distances.append(kernels.measure(pixels, state.model, *first, everywhere, 0.0)[0])
        arrays = state.model, state.ages, *first, everywhere, ~everywhere
        kernels.learn(pixels, *arrays, gate, rate, 0.0, 1, 0)
    return np.array(distances[1:])


@pytest.mark.parametrize("channels", [1, 3])
def test_kernels_follow_the_equations(channels):
    random = np.random.default_rng(0)
    modes = random.uniform(30, 220, (5, channels))
    choices = random.choice(5, (120, 1, 12), p=[0.5, 0.3, 0.1, 0.05, 0.05])
    frames = np.rint(random.normal(modes[choices], 5.0))
    expected = [reference(frames[:, 0, x], 12.3, 0.02) for x in range(12)]
    distances = run_kernels(frames, 12.3, 0.02)[:, 0].T
    np.testing.assert_allclose(distances, expected, rtol=2e-3, atol=2e-3)


def test_false_alarms_on_noise_are_near_the_chi_square_tail():
    frames = np.rint(np.random.default_rng(1).normal(120.0, 7.0, (600, 24, 24, 1)))
    rate = np.mean(run_kernels(frames, 9.0, 0.002)[300:] > 9.0)
    assert chi2.sf(9.0, 1) < rate < 2.0 * chi2.sf(9.0, 1)


class Film:
    """A background that is shown textured ground at 10 Hz, with a dark box on it or not."""

    def __init__(self, memory=2.0, **settings):
        self.background = MixtureBackground(SHAPE, CameraSettings(memory=memory, **settings))
        self.random = np.random.default_rng(2)

    def show(self, times=1, left=None, tracked=NOWHERE, scene=GROUND, shade=20.0):
        for _ in range(times):
            grey = scene.copy()
            grey[box(left)] = shade
            noisy = grey[:, :, None] + self.random.normal(0.0, 2.0, (*SHAPE, 3))
            found = self.background.apply(np.clip(noisy, 0, 255).astype(np.uint8), 0.1, tracked)
        return found.weights


def box(left):
    mask = NOWHERE.copy()
    if left is not None:
        mask[15:30, left : left + 12] = True
    return mask


def test_confidence_grows_with_contrast():
    film, flat = Film(shadow=1.0), np.full(SHAPE, 100.0)
    film.show(40, scene=flat)
    faint = film.show(left=10, scene=flat, shade=113.5)[box(10)]
    strong = film.show(left=40, scene=flat)[box(40)]
    assert 0.5 <= faint[faint > 0].min() <= faint[faint > 0].mean() < 0.9
    assert strong.min() > 0.999


@pytest.mark.parametrize(("gain", "offset"), [(1.0, 35.0), (1.4, 0.0), (0.6, 0.0)])
def test_a_brightness_step_does_not_flood_the_mask(gain, offset):
    film = Film()
    film.show(10)
    weights = film.show(left=20, scene=gain * GROUND + offset, shade=5.0)
    np.testing.assert_array_equal(weights > 0, box(20))


def test_the_background_follows_lasting_light():
    film = Film(memory=0.3)
    film.show(5)
    film.show(150, scene=0.6 * GROUND)
    assert film.background.scenery.mean() == pytest.approx(0.6 * GROUND.mean(), rel=0.15)


def test_a_new_scene_is_learned_and_not_reported():
    film, other = Film(), 255.0 * (texture(5, SHAPE) > 130.0)
    film.show(10)
    assert not film.show(scene=other).any()
    film.show(2, scene=other)
    np.testing.assert_array_equal(film.show(left=20, scene=other, shade=128.0) > 0, box(20))


def test_a_track_keeps_a_still_target_out_of_the_background_but_not_for_ever():
    free, held = Film(), Film()
    for film in (free, held):
        film.show(10)
    assert not free.show(19, left=20).any()
    np.testing.assert_array_equal(held.show(19, left=20, tracked=EVERYWHERE) > 0, box(20))
    assert not held.show(19, left=20, tracked=EVERYWHERE).any()


@pytest.mark.parametrize("tracked", [NOWHERE, EVERYWHERE])
def test_a_target_that_leaves_the_background_leaves_no_ghost(tracked):
    film = Film()
    film.show(mixture_ghosts.YOUNG + 5, left=5)
    np.testing.assert_array_equal(film.show(left=40, tracked=tracked) > 0, box(40))


def test_a_target_that_walks_off_its_first_place_trails_nothing():
    film = Film()
    film.show(2, left=20)
    for left in range(23, 40, 3):
        mask = film.show(left=left) > 0
        assert mask.any()
        assert not mask[~box(left)].any()


def test_hold_keeps_a_still_track_out_for_longer_than_the_memory():
    film = Film(hold=20.0)
    film.show(10)
    np.testing.assert_array_equal(film.show(100, left=20, tracked=EVERYWHERE) > 0, box(20))


def test_uneven_light_widens_the_gate_for_a_moment():
    dappled = GROUND + 25.0 + 20.0 * (box(5) | box(40))
    areas = []
    for gain in (0.5, 0.0):
        film = Film(light_gain=gain)
        film.show(40)
        areas.append(np.count_nonzero(film.show(scene=dappled)))
    assert areas[0] == 0 < areas[1]


@pytest.mark.parametrize(("shadow", "shaded"), [(0.3, True), (0.7, False), (1.0, False)])
def test_a_shadow_beside_a_target_is_left_out(shadow, shaded):
    background = MixtureBackground(SHAPE, CameraSettings(shadow=shadow))
    lit = (GROUND[:, :, None] * (0.8, 1.0, 0.9)).astype(np.uint8)
    for _ in range(20):
        background.apply(lit, 0.1, NOWHERE)
    pixels = lit.copy()
    pixels[28:36, 22:45] = 0.55 * lit[28:36, 22:45]
    pixels[5:30, 14:24] = (20, 30, 200)
    mask = background.apply(pixels, 0.1, NOWHERE).mask
    assert mask[5:30, 14:24].all()
    assert mask[31:36, 26:45].mean() == (0.0 if shaded else 1.0)


def test_a_grey_target_is_not_taken_for_a_shadow():
    film = Film()
    film.show(20)
    assert (film.show(left=20, shade=60.0)[box(20)] >= 0.5).all()


@pytest.mark.parametrize(("polarity", "found"), [("darker", True), ("brighter", False)])
def test_polarity_chooses_the_sign_of_targets(polarity, found):
    film = Film(polarity=polarity)
    film.show(10)
    assert film.show(left=20).any() == found
