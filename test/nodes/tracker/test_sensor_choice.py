import bag_builder as bags
import pytest

from tracking_core.messages.wire import type_names as names
from tracking_nodes.tracker.sensor_choice import SensorChoice

KINDS = {
    "scan": names.SCAN,
    "points": names.POINT_CLOUD,
    "boxes": names.DETECTIONS_2D,
    "objects": names.DETECTIONS_3D,
}


def admits(choice, text):
    """`text` is a topic, its frame, and an image's encoding."""
    topic, frame, encoding = [*text.split(), "mono8"][:3]
    kind = KINDS.get(topic, names.IMAGE)
    message = bags.build(*bags.image(0, frame, encoding=encoding))
    if kind == names.POINT_CLOUD:
        message = bags.build(kind, {"header": bags.header(0, frame)})
    return choice.admits(topic, kind, message)


@pytest.mark.parametrize(
    ("loser", "winner"),
    [
        ("image a", "boxes /a"),
        ("boxes a", "objects a"),
        ("points a", "objects a"),
        ("points a", "scan b"),
        ("image_rect a", "image_raw a"),
        ("tof a 16UC1", "image_raw a"),
    ],
)
def test_a_better_topic_takes_over_while_it_is_published(loser, winner):
    gone, told = set(), []
    choice = SensorChoice(lambda topic: topic not in gone, told.append)
    turns = [admits(choice, text) for text in (loser, winner, loser, winner, loser)]
    assert turns == [True, True, False, True, False]
    assert [notice.partition(":")[0] for notice in told] == [f"Leaving out {loser.split()[0]}"]
    gone.add(winner.split()[0])
    assert admits(choice, loser)


def test_sensors_in_other_frames_are_all_used_but_never_depth():
    choice = SensorChoice(bool, print)
    for text in 2 * ["scan a", "image a", "boxes b", "objects c", "thermal d mono16"]:
        assert admits(choice, text)
    assert not admits(choice, "tof depth_optical mono16")
