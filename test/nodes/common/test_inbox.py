import pytest
from rclpy.duration import Duration
from ros_probe import BEST_EFFORT, DEADLINE, LATCHED
from sensor_msgs.msg import LaserScan

from tracking_core.messages.wire import type_names as names
from tracking_nodes.common.inbox import BACKLOG, Inbox


class Listener:
    def __init__(self, probe):
        self.stamps, self.reasons = [], []
        self.inbox = Inbox(probe.node, lambda _, reason: self.reasons.append(reason))

    def __call__(self, _, message):
        if message.header.frame_id == "poison":
            raise ZeroDivisionError
        self.stamps.append(message.header.stamp.sec)


@pytest.fixture
def listener(probe):
    return Listener(probe)


def scan(second, frame=""):
    message = LaserScan()
    message.header.stamp.sec, message.header.frame_id = second, frame
    return message


def deliver(probe, publisher, messages):
    """Put messages in the subscriber's hands before it gets a turn."""
    while not publisher.get_subscription_count():
        probe.node.get_clock().sleep_for(Duration(seconds=0.01), probe.context)
    for message in messages:
        publisher.publish(message)
    assert publisher.wait_for_all_acked(Duration(seconds=DEADLINE))


def test_a_burst_keeps_the_newest_readings_and_counts_the_rest(probe, listener):
    listener.inbox.listen("scan", names.SCAN, listener, queued=True)
    deliver(probe, probe.publisher("scan", LaserScan), map(scan, range(60)))
    probe.until(lambda: 59 in listener.stamps)
    assert listener.stamps == list(range(60 - BACKLOG, 60))
    assert len(listener.reasons) == 60 - BACKLOG


def test_all_that_has_arrived_is_taken_without_the_executor(probe, listener):
    """This holds rclpy's `handle.take_message`, which is not public."""
    listener.inbox.listen("scan", names.SCAN, listener)
    deliver(probe, probe.publisher("scan", LaserScan), map(scan, range(60)))
    listener.inbox.drain()
    assert listener.stamps == list(range(60))


@pytest.mark.parametrize("queued", [False, True])
def test_if_nothing_can_be_taken_so_the_executor_brings_every_message(
    probe, listener, monkeypatch, capfd, queued
):
    monkeypatch.setattr("tracking_nodes.common.inbox.take_waiting", lambda each: each.withdrawn)
    listener.inbox.listen("scan", names.SCAN, listener, queued)
    deliver(probe, probe.publisher("scan", LaserScan), map(scan, range(60)))
    probe.until(lambda: 59 in listener.stamps)
    assert (listener.stamps, listener.reasons) == (list(range(60)), [])
    assert capfd.readouterr().err.count("one message at a time") == 1


def test_readings_of_two_sensors_come_in_the_order_of_their_stamps(probe, listener):
    for topic, seconds in (("front", [2, 3, 6]), ("rear", [1, 4, 5])):
        listener.inbox.listen(topic, names.SCAN, listener, queued=True)
        deliver(probe, probe.publisher(topic, LaserScan), map(scan, seconds))
    probe.until(lambda: len(listener.stamps) == 6)
    assert listener.stamps == [1, 2, 3, 4, 5, 6]


def test_corrupt_bytes_and_a_failing_handler_cost_only_their_own_message(probe, listener):
    listener.inbox.listen("scan", names.SCAN, listener)
    corrupt = b"\x00\x01\x00\x00" + b"\xff" * 40
    deliver(probe, probe.publisher("scan", LaserScan), [corrupt, scan(1, "poison"), scan(2)])
    probe.until(lambda: listener.stamps)
    assert listener.stamps == [2]
    assert "not a valid sensor_msgs/msg/LaserScan" in listener.reasons[0]
    assert "ZeroDivisionError" in listener.reasons[1]


def test_a_best_effort_publisher_that_joins_a_reliable_one_is_heard_with_it(probe, listener):
    listener.inbox.listen("scan", names.SCAN, listener)
    reliable = probe.publisher("scan", LaserScan)
    probe.until(lambda: 1 in listener.stamps, lambda: reliable.publish(scan(1)))
    lossy = probe.publisher("scan", LaserScan, BEST_EFFORT)

    def both():
        listener.inbox.match_publishers()
        lossy.publish(scan(2))
        if 2 in listener.stamps:
            reliable.publish(scan(3))

    assert probe.until(lambda: {2, 3} <= set(listener.stamps), both)


def test_a_latched_message_from_before_the_start_is_heard(probe, listener):
    probe.publisher("mounts", LaserScan, LATCHED).publish(scan(7))
    listener.inbox.listen_latched("mounts", names.SCAN, listener)
    assert probe.until(lambda: listener.stamps)[0] == 7


def test_readings_that_have_waited_too_long_behind_newer_ones_are_dropped(probe):
    stamps, reasons = [], []

    def slow(_, message):
        stamps.append(message.header.stamp.sec)
        probe.node.get_clock().sleep_for(Duration(seconds=0.3), probe.context)

    inbox = Inbox(probe.node, lambda _, reason: reasons.append(reason), max_delay=0.25)
    inbox.listen("scan", names.SCAN, slow, queued=True)
    deliver(probe, probe.publisher("scan", LaserScan), map(scan, range(10)))
    probe.until(lambda: 9 in stamps)
    assert len(stamps) <= 2
    assert len(reasons) == inbox.channels[f"{probe.namespace}/scan"].shed == 10 - len(stamps)
