import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from tracking_core.errors import InputError, TransformError
from tracking_core.geometry.transforms import (
    TransformBuffer,
    parse_static_transform,
    pose_matrix,
    to_quaternion,
)
from tracking_core.inputs import Transform


def buffer(*links):
    result = TransformBuffer()
    for link in links:
        result.add(parse_static_transform(link) if isinstance(link, str) else link)
    return result


def moving(stamp, x):
    return Transform(stamp, "odom", "base", pose_matrix(x, 0, 0))


def test_poses_are_interpolated_as_scipy_does():
    angles = np.array([[3.0, 0.2, -0.4], [-2.9, -0.5, 1.0]])
    links = [Transform(t, "a", "b", pose_matrix(t, 2, 0, *angles[t])) for t in (1, 0)]
    found = buffer(*links).lookup("a", "b", 0.3)
    expected = Slerp([0, 1], Rotation.from_euler("ZYX", angles))(0.3).as_matrix()
    np.testing.assert_allclose(found[:3, :3], expected, atol=1e-12)
    np.testing.assert_allclose(found[:3, 3], [0.3, 2, 0])


def test_a_lookup_crosses_branches_of_the_tree():
    tree = buffer(f"1 0 0 {np.pi / 2} 0 0 base left", "0 2 0 0 0 0 /base /right", moving(0, 5))
    np.testing.assert_allclose(tree.lookup("left", "right", 99.0)[:3, 3], [2, 1, 0], atol=1e-12)


def test_a_moving_link_is_never_extrapolated():
    tree = buffer(moving(0, 0), moving(1, 1))
    with pytest.raises(TransformError, match="'base' in 'odom'"):
        tree.lookup("odom", "base", 1.01, hold_constant=True)
    assert tree.latest("odom", "base")[0, 3] == 1
    assert tree.latest("odom", "base", since=1.5) is None


def test_a_mount_repeated_on_tf_is_held_but_odometry_at_rest_is_awaited():
    assert buffer(*(moving(0.5 * k, 2) for k in range(3))).lookup("odom", "base", 1.4)[0, 3] == 2
    with pytest.raises(TransformError):
        buffer(*(moving(0.02 * k, 2) for k in range(50))).lookup("odom", "base", 1.4)


@pytest.mark.parametrize(
    "link", ["1 2 3 a b", "0 0 0 0 0 nan a b", "0 0 0 0 0 0 a a", "0 0 0 0 0 0 b a"]
)
def test_impossible_links_are_refused(link):
    with pytest.raises(InputError):
        buffer("0 0 0 0 0 0 a b", link)


def test_poses_and_quaternions_agree_with_scipy_even_at_half_turns():
    angles = np.random.default_rng(0).uniform(-4.0, 4.0, (200, 3))
    for turn in [*angles, *np.pi * np.eye(3), np.zeros(3)]:
        pose, peer = pose_matrix(1, 2, 3, *turn), Rotation.from_euler("ZYX", turn)
        np.testing.assert_allclose(pose[:3], np.c_[peer.as_matrix(), [1, 2, 3]], atol=1e-14)
        assert abs(to_quaternion(pose) @ peer.as_quat()) == pytest.approx(1.0, abs=1e-14)
        assert to_quaternion(pose)[3] >= 0.0
