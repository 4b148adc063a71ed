"""The gimbal and the autopilot on the ROS graph: their feedback comes in, and commands go out."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from rclpy.action import ActionClient
from rosbags.interfaces import Nodetype
from rosbags.typesys import get_types_from_msg

from tracking_core.errors import SettingsError
from tracking_core.inputs import Message, Transform, VehicleState
from tracking_core.messages.encode import Fields
from tracking_core.messages.wire.definitions import typestore
from tracking_nodes.adapters.choice import choose
from tracking_nodes.adapters.frames import BODY, LEVEL
from tracking_nodes.adapters.interfaces import Port
from tracking_nodes.common.base import KeepsightNode
from tracking_nodes.common.publisher import DictPublisher, message_class


class Devices:
    """Passes what the adapters read to `consume`. Raises SettingsError if they cannot be used."""

    def __init__(self, node: KeepsightNode, consume: Callable[[str, list[Message]], None]) -> None:
        self.gimbal, self.autopilot = choose(node.settings)
        self.on_vehicle: list[Callable[[VehicleState], None]] = []
        self.wants_odometry = self.autopilot.gives_frames
        self._in_tf: set[str] = set()
        self._node, self._consume = node, consume
        self._names = {
            port: topic_of(port) for port in (*self.gimbal.feedback, *self.autopilot.feedback)
        }

    def name(self, port: Port) -> str:
        """The full name of a feedback topic."""
        return str(self._node.resolve_topic_name(self._names[port] or port.name))

    def note_tf(self, children: Iterable[str]) -> None:
        """tf places these frames, so the autopilot's odometry must not."""
        self._in_tf.update({BODY, LEVEL}.intersection(children))

    def connect(self) -> None:
        """Listen to the gimbal, and to the autopilot if anything has a use for it."""
        inbox = self._node.inbox
        ports = [(port, self.gimbal.read) for port in self.gimbal.feedback]
        if self.on_vehicle or self.wants_odometry:
            ports += [(port, self.autopilot.read) for port in self.autopilot.feedback]
        for port, read in ports:
            if self._names[port]:
                listen = inbox.listen_latched if port.latched else inbox.listen
                listen(self._names[port], port.type_name, partial(self._read, port, read))

    def _read(
        self, port: Port, read: Callable[[Port, Any, float], list[Message]], topic: str, raw: Any
    ) -> None:
        messages = [
            message
            for message in read(port, raw, self._node.now())
            if not (isinstance(message, Transform) and message.child in self._in_tf)
        ]
        self._consume(topic, messages)
        for message in messages:
            if isinstance(message, VehicleState):
                self.gimbal.vehicle = message
                for callback in self.on_vehicle:
                    callback(message)


class Senders:
    """Publishers and action clients for the `ports` of one adapter."""

    def __init__(self, node: KeepsightNode, ports: tuple[Port, ...]) -> None:
        self._senders = {
            port: _Goals(node, port)
            if "/action/" in port.type_name
            else DictPublisher(node, topic_of(port), port.type_name)
            for port in ports
        }

    @property
    def unheard(self) -> list[Port]:
        """The ports at which no device listens."""
        return [port for port, sender in self._senders.items() if not sender.has_subscribers]

    def send(self, messages: Mapping[Port, Fields]) -> None:
        """In the order given."""
        for port, fields in messages.items():
            self._senders[port].send(fields)

    def flush(self) -> None:
        """Give the devices a moment to receive what was sent, before the node ends."""
        for sender in self._senders.values():
            if isinstance(sender, DictPublisher):
                sender.flush()


def topic_of(port: Port) -> str:
    """Its topic, once its type has been made known. Empty if it is optional and not installed.

    The definition is that of the installed package, which for PX4 must match the firmware.
    """
    if port.type_name in typestore().types and not port.type_name.startswith("px4_msgs/"):
        return port.name
    try:
        kind = message_class(port.type_name)
        _register(port.type_name)
    except (ImportError, AttributeError, OSError, PackageNotFoundError):
        if port.optional:
            return ""
        raise _not_installed(port) from None
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"{port.name}_v{version}" if version else port.name


def _register(type_name: str) -> None:
    """Make an installed message known, and those that it embeds."""
    if type_name in typestore().types:
        return
    package, _, name = type_name.split("/")
    text = Path(get_package_share_directory(package), "msg", f"{name}.msg").read_text("utf-8")
    definitions = get_types_from_msg(text, type_name)
    for _, field in definitions[type_name][1]:
        element: Any = field[1][0] if field[0] in (Nodetype.ARRAY, Nodetype.SEQUENCE) else field
        if element[0] == Nodetype.NAME:
            _register(element[1])
    typestore().register(definitions)


def _not_installed(port: Port) -> SettingsError:
    package = port.type_name.partition("/")[0]
    return SettingsError(
        f"{port.name} needs {port.type_name}. Install the package {package} and source it, or "
        "change gimbal.driver or vehicle.autopilot."
    )


class _Goals:
    """An action client whose each goal cancels the one before."""

    def __init__(self, node: KeepsightNode, port: Port) -> None:
        package, _, name = port.type_name.split("/")
        try:
            self._kind = getattr(import_module(f"{package}.action"), name)
        except (ImportError, AttributeError):
            raise _not_installed(port) from None
        # An action is several topics, so a rule that remaps its name must be applied here.
        self._client = ActionClient(node, self._kind, node.resolve_topic_name(port.name))
        self._last: Any = None

    @property
    def has_subscribers(self) -> bool:
        return bool(self._client.server_is_ready())

    def send(self, fields: Fields) -> None:
        if not self.has_subscribers:
            return
        if self._last is not None and self._last.done() and self._last.result().accepted:
            self._last.result().cancel_goal_async()
        goal = self._kind.Goal()
        for part, values in fields.items():
            for key, value in values.items():
                setattr(getattr(goal, part), key, float(value))
        self._last = self._client.send_goal_async(goal)
