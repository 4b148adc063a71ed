"""Publishers that take the core's nested dicts."""

from importlib import import_module
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from tracking_core.messages.encode import Fields
from tracking_core.messages.wire.cdr import serialize

DEPTH = 32


def message_class(type_name: str) -> Any:
    """rclpy's class for a name such as "sensor_msgs/msg/LaserScan"."""
    package, _, name = type_name.split("/")
    return getattr(import_module(f"{package}.msg"), name)


class DictPublisher:
    """A reliable publisher. A `latched` one repeats its last message to late subscribers."""

    def __init__(self, node: Node, topic: str, type_name: str, latched: bool = False) -> None:
        latch = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._node, self._type_name = node, type_name
        self._publisher = node.create_publisher(
            message_class(type_name), topic, latch if latched else DEPTH
        )
        serialize(type_name, {})  # The first call builds the writer, which is slow.

    @property
    def has_subscribers(self) -> bool:
        """Whether anything subscribes."""
        return bool(self._publisher.get_subscription_count())

    def send(self, fields: Fields) -> None:
        """Publish one message."""
        self._publisher.publish(serialize(self._type_name, fields))

    def close(self) -> None:
        """Stop advertising the topic."""
        self._node.destroy_publisher(self._publisher)

    def flush(self) -> None:
        """Give the subscribers a moment to receive what was sent, before the node ends."""
        self._publisher.wait_for_all_acked(Duration(seconds=1))
