"""Seeded random trees of frames, against scipy's interpolation of each link."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from tracking_core.errors import InputError, TransformError
from tracking_core.geometry.transforms import TransformBuffer
from tracking_core.inputs import Transform

START, FRAMES = 1.7e9, 7


def pose(rotation, position):
    return np.block([[rotation.as_matrix(), position[:, None]], [np.eye(4)[3]]])


def random_tree(rng, offset):
    """The messages of a tree whose links hold from 1 s to 4 s, and each frame's pose in "0"."""
    links, messages = {}, []
    for child in range(1, FRAMES):
        parent, static = rng.integers(child), rng.random() < 0.3
        stamps = START + np.sort([rng.random(), *rng.uniform(1, 4, 8), 4 + rng.random()])
        rows = np.zeros(10, int) if static else np.arange(10)
        turns = Rotation.from_quat(rng.normal(size=(10, 4))[rows])
        places = rng.normal(size=(10, 3))[rows] + offset * (parent == 0)
        links[child] = parent, stamps, Slerp(stamps, turns), places
        messages += [
            Transform(stamps[k], str(parent), str(child), pose(turns[k], places[k]), static)
            for k in range(10)
        ]

    def in_root(frame, stamp):
        if not frame:
            return np.eye(4)
        parent, stamps, turns, places = links[frame]
        place = np.array([np.interp(stamp, stamps, axis) for axis in places.T])
        return in_root(parent, stamp) @ pose(turns([stamp])[0], place)

    return messages, in_root


@pytest.mark.parametrize("offset", [0.0, 6.5e6])
@pytest.mark.parametrize("seed", range(6))
def test_lookups_hold_in_any_order_of_arrival_with_repeats(seed, offset):
    rng, buffer = np.random.default_rng(seed), TransformBuffer()
    messages, in_root = random_tree(rng, offset)
    for index in rng.permutation(2 * len(messages)):
        buffer.add(messages[index // 2])
    for stamp in START + rng.uniform(1, 4, 20):
        a, b, c = rng.integers(FRAMES, size=3)
        ab, bc, ac = (buffer.lookup(str(i), str(j), stamp) for i, j in ((a, b), (b, c), (a, c)))
        expected = np.linalg.solve(in_root(a, stamp), in_root(b, stamp))
        np.testing.assert_allclose(ab, expected, rtol=0, atol=1e-6)
        np.testing.assert_allclose(ab @ bc, ac, rtol=0, atol=1e-6)
        np.testing.assert_allclose(ab[:3, :3] @ ab[:3, :3].T, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_any_traffic_leaves_a_forest_of_rigid_poses(seed):
    """Frames change parents, clocks jump, and links would close loops."""
    rng, buffer, found = np.random.default_rng(seed), TransformBuffer(), 0
    for step in range(500):
        parent, child, a, b = map(str, rng.integers(5, size=4))
        stamp = step / 10 + rng.choice([0.0, 0.0, 0.0, -0.3, -50.0, 1e6])
        matrix = pose(Rotation.from_quat(rng.normal(size=4)), rng.normal(size=3))
        if parent == child or buffer.hangs_from(parent, child):
            with pytest.raises(InputError, match="loop"):
                buffer.add(Transform(stamp, parent, child, matrix))
        else:
            buffer.add(Transform(stamp, parent, child, matrix, rng.random() < 0.5))
            np.testing.assert_allclose(buffer.lookup(parent, child, stamp), matrix, atol=1e-9)
        if step % 37 == 0:
            buffer.forget_after(stamp)
        assert (buffer.latest(a, b) is None) == (buffer.root(a) != buffer.root(b))
        try:
            there = buffer.lookup(a, b, step / 10)
        except TransformError:
            continue
        found += a != b
        np.testing.assert_allclose(there @ buffer.lookup(b, a, step / 10), np.eye(4), atol=1e-9)
    assert found > 20
