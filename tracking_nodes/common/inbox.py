"""Subscriptions that hear any publisher, survive any message and never fall far behind."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from tracking_core.errors import InputError, KeepsightError
from tracking_core.messages.decode import seconds
from tracking_core.messages.wire.definitions import typestore
from tracking_core.messages.wire.serialised import deserialize
from tracking_nodes.common.publisher import message_class

try:
    from rclpy.event_handler import SubscriptionEventCallbacks, UnsupportedEventTypeError
except ImportError:  # Humble.
    from rclpy.qos_event import SubscriptionEventCallbacks, UnsupportedEventTypeError

Handler = Callable[[str, Any], None]
"""Takes a topic's name and one of its messages."""

BACKLOG = 16
"""Readings of one sensor that may wait for the tracker. Beyond it, the oldest is dropped."""
DEPTH = 100
"""Messages that the middleware keeps while the node is busy."""


class Waiting(NamedTuple):
    """A reading in a backlog. `since` is from `time.monotonic`."""

    stamp: float
    since: float
    message: Any


@dataclass
class Extremes:
    """Of one channel, since diagnostics last looked."""

    busy: float = 0.0
    """Most seconds spent on one message."""
    wait: float = 0.0
    """Most seconds that a reading spent in the backlog before it was handled."""
    skew: float = math.inf
    """That of the message which was nearest to the node's clock. Delays only add to it."""


@dataclass
class Channel:
    """One input topic, and what has come from it."""

    topic: str
    type_name: str
    handler: Handler
    queued: bool
    """Its messages are slow to handle, so they wait their turn, in the order of their stamps."""
    latched: bool = False
    subscription: Any = None
    backlog: deque[Waiting] = field(default_factory=deque)
    received: int = 0
    lost: int = 0
    """Messages that the middleware knows to have missed."""
    shed: int = 0
    """Readings that arrived, and were dropped because the node was behind."""
    heard_at: float = field(default_factory=time.monotonic)
    skew: float | None = None
    """Seconds by which the latest stamp was behind the node's clock on arrival."""
    busy: float = 0.0
    """Seconds spent on its messages."""
    extremes: Extremes = field(default_factory=Extremes)

    def book(self, seconds: float) -> None:
        """Count the time that one message took."""
        self.busy += seconds
        self.extremes.busy = max(self.extremes.busy, seconds)


def take_waiting(subscription: Any) -> bytes | None:
    """The oldest message of a raw subscription, by the private call of rclpy's executor."""
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, True)
    return None if taken is None else taken[0]


class Inbox:
    """All of a node's inputs. `reject` gets a topic and a reason for each message that is lost.

    A reading is dropped once it has waited `max_delay` seconds, if one that much newer waits too.
    `caught_up` is called when the last that waited has been handled.
    """

    def __init__(
        self,
        node: Node,
        reject: Callable[[str, str], None],
        max_delay: float = math.inf,
        caught_up: Callable[[], None] = lambda: None,
    ) -> None:
        self._max_delay, self._caught_up = max_delay, caught_up
        self._handling: Channel | None = None
        self._rebooked = 0.0
        self._can_take = True
        self.channels: dict[str, Channel] = {}
        self._node, self._reject = node, reject
        self._more = node.create_guard_condition(self._work)

    def listen(self, topic: str, type_name: str, handler: Handler, queued: bool = False) -> None:
        """Subscribe to `topic`, unless that has been done."""
        topic = self._node.resolve_topic_name(topic)
        if topic not in self.channels:
            typestore().get_msgdef(type_name)  # Builds the decoder, which is slow.
            self.channels[topic] = Channel(topic, type_name, handler, queued)
            self._match(self.channels[topic])

    def listen_latched(self, topic: str, type_name: str, handler: Handler) -> None:
        """As `listen`, and also get what was latched before."""
        self.listen(topic, type_name, handler)
        channel = self.channels[self._node.resolve_topic_name(topic)]
        channel.latched = True
        latch = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._subscribe(channel, latch)

    def leave(self, topic: str) -> None:
        """Unsubscribe from `topic`, a full name."""
        self._node.destroy_subscription(self.channels.pop(topic).subscription)

    def rebook(self, topic: str, seconds: float) -> None:
        """Count part of the running handler's time as that of a message of `topic`."""
        channel = self.channels.get(topic)
        if channel is not None and channel is not self._handling:
            channel.book(seconds)
            self._rebooked += seconds

    def match_publishers(self) -> None:
        """Follow the publishers' reliability, since they come and go."""
        for channel in self.channels.values():
            self._match(channel)

    def drain(self) -> None:
        """Take all that has arrived. The executor takes one a turn, too few for a busy /tf."""
        for channel in self.channels.values():
            for _ in range(DEPTH):
                if (data := self._take(channel)) is None:
                    break
                self._receive(channel, data)

    def _take(self, channel: Channel) -> bytes | None:
        """With an rclpy that cannot, nothing: the executor then brings every message."""
        try:
            return take_waiting(channel.subscription) if self._can_take else None
        except (AttributeError, LookupError, TypeError) as error:
            self._can_take = False
            self._node.get_logger().warning(
                f"This rclpy hands over one message at a time ({error!r}), so a busy topic may "
                "fall behind. Please report this."
            )
            return None

    def _match(self, channel: Channel) -> None:
        """Best effort hears every publisher but loses large images, so it is the second choice."""
        offers = [
            publisher.qos_profile.reliability
            for publisher in self._node.get_publishers_info_by_topic(channel.topic, False)
        ]
        lossy = ReliabilityPolicy.BEST_EFFORT in offers
        reliability = ReliabilityPolicy.BEST_EFFORT if lossy else ReliabilityPolicy.RELIABLE
        if channel.subscription is not None:
            if not offers or channel.subscription.qos_profile.reliability == reliability:
                return
            self._node.destroy_subscription(channel.subscription)
        qos = QoSProfile(depth=DEPTH, reliability=reliability)
        channel.subscription = self._subscribe(channel, qos)

    def _subscribe(self, channel: Channel, qos: QoSProfile) -> Any:
        def arrived(data: bytes) -> None:
            self._receive(channel, data)
            self._work()

        def lost(event: Any) -> None:
            channel.lost += event.total_count_change
            reliable = qos.reliability == ReliabilityPolicy.RELIABLE
            advice = "Check the link." if reliable else "Publish it reliably."
            for _ in range(min(event.total_count_change, 100 * DEPTH)):
                self._reject(channel.topic, f"A message was lost on its way. {advice}")

        def create(message_lost: Any) -> Any:
            events = SubscriptionEventCallbacks(
                message_lost=message_lost, use_default_callbacks=False
            )
            # Raw, because a message that rclpy fails to unpack stops the executor for good.
            kind = message_class(channel.type_name)
            return self._node.create_subscription(
                kind, channel.topic, arrived, qos, event_callbacks=events, raw=True
            )

        with suppress(UnsupportedEventTypeError):
            return create(lost)
        return create(None)

    def _receive(self, channel: Channel, data: bytes) -> None:
        channel.received += 1
        channel.heard_at = time.monotonic()
        try:
            message = deserialize(data, channel.type_name)
        except InputError as error:
            self._reject(channel.topic, str(error))
            return
        stamp = 0.0
        if hasattr(message, "header"):
            stamp = seconds(message.header.stamp)
            channel.skew = self._node.get_clock().now().nanoseconds / 1e9 - stamp
            channel.extremes.skew = min(channel.extremes.skew, channel.skew, key=abs)
        if not channel.queued:
            self._handle(channel, message)
            return
        channel.backlog.append(Waiting(stamp, channel.heard_at, message))
        if len(channel.backlog) > BACKLOG:
            self._shed(channel)

    def _shed(self, channel: Channel) -> None:
        channel.backlog.popleft()
        channel.shed += 1
        reason = "Data comes faster than it is tracked. Lower its rate or its resolution."
        self._reject(channel.topic, reason)

    def _is_outdated(self, backlog: deque[Waiting], now: float) -> bool:
        """Both clocks must say so: a quick burst is no overload, nor is a slow simulation."""
        behind = min(now - backlog[0].since, abs(backlog[-1].stamp - backlog[0].stamp))
        return behind > self._max_delay

    def _work(self) -> None:
        """Handle one waiting reading, then let the timers have their turn."""
        self.drain()
        waiting = [channel for channel in self.channels.values() if channel.backlog]
        if waiting:
            now = time.monotonic()
            for channel in waiting:
                while self._is_outdated(channel.backlog, now):
                    self._shed(channel)
            oldest = min(waiting, key=lambda channel: channel.backlog[0].stamp)
            reading = oldest.backlog.popleft()
            oldest.extremes.wait = max(oldest.extremes.wait, now - reading.since)
            self._handle(oldest, reading.message)
        if any(channel.backlog for channel in waiting):
            self._more.trigger()
        elif waiting:
            self._caught_up()

    def _handle(self, channel: Channel, message: Any) -> None:
        start, self._handling, self._rebooked = time.perf_counter(), channel, 0.0
        try:
            channel.handler(channel.topic, message)
        except KeepsightError as error:
            self._reject(channel.topic, str(error))
        except Exception as error:  # A robot is better off without one message than without a node.
            self._reject(channel.topic, f"A message could not be used ({error!r}).")
        channel.book(time.perf_counter() - start - self._rebooked)
