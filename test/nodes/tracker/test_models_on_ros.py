"""The topics and the service of the models, on a real tracker node."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from keepsight.msg import ModeSwitch, TrackArray
from ros_probe import LATCHED
from ros_room import play
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger

from tracking_core.inputs import Detections
from tracking_core.messages.decode import seconds
from tracking_core.motion.field.storage import load_field


def start(probe, **parameters):
    tracks, found = probe.collect("tracks", TrackArray), probe.publisher("found", PoseArray)
    probe.start("tracker", input__frame="map", input__topics=["found"], **parameters)
    probe.connect(found)
    places = [np.array([[0.12 * max(k - 30, 0), 2.0]]) for k in range(80)]
    readings = [Detections(10.0 + k / 10, "map", place) for k, place in enumerate(places)]
    return play(probe, found, readings, tracks)


def test_modes_and_switches_are_published_and_smoothed_tracks_come_late(probe):
    switches, later = (
        probe.collect("mode_switches", ModeSwitch),
        probe.collect("smoothed_tracks", TrackArray),
    )
    last = start(probe, motion__model="jump", extent__model="stgp")
    assert last.mode_names == ("still", "moving")
    assert last.modes[0, 1] > 0.9
    probe.until(lambda: switches and switches[-1].after == "moving" and len(later) == 65)
    assert (switches[-1].id, switches[-1].before) == (last.ids[0], "still")
    assert seconds(later[-1].header.stamp) == pytest.approx(last.stamp - 1.5)
    assert later[-1].tracks[0].position.x == pytest.approx(0.12 * (64 - 30), abs=0.05)


def test_the_field_is_published_and_saved_to_a_file_that_did_not_exist(probe, tmp_path):
    maps, file = probe.collect("flow_map", PointCloud2, LATCHED), tmp_path / "field.npz"
    start(
        probe, motion__model="field", field__own_share=0.2, field__length=2.0, field__file=str(file)
    )
    probe.until(lambda: maps and seconds(maps[-1].header.stamp) > 15.0)
    table = np.frombuffer(maps[-1].data, "<f4").reshape(-1, 6)
    assert table[np.hypot(table[:, 0] - 2.0, table[:, 1] - 2.0).argmin(), 3] == pytest.approx(
        1.2, abs=0.5
    )
    assert probe.call("save_field", Trigger).success
    assert load_field(file).at(np.array([[4.0, 2.0]]))[0][0] == pytest.approx([1.2, 0.0], abs=0.5)


def test_another_kind_of_tracker_takes_its_own_parameters_and_publishes_the_same_tracks(probe):
    last = start(probe, tracker__kind="mht", mht__hypotheses=5)
    assert last.ids.tolist() == [1]
    assert last.states[0] == pytest.approx([0.12 * 49, 2.0, 1.2, 0.0], abs=0.05)
