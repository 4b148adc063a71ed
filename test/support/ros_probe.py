"""A real rclpy node with which tests talk to keepsight's nodes, in a namespace of their own."""

import time
from contextlib import ExitStack
from itertools import count

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from tracking_core.messages import encode
from tracking_core.messages.wire.cdr import serialize
from tracking_core.settings import Settings
from tracking_nodes.bringup.processes import confine_to_this_computer, private_arguments, running

DEADLINE = 240.0
"""Only a failing test waits this long. It allows for compiling every kernel on a busy machine."""
RELIABLE = QoSProfile(depth=1000)
BEST_EFFORT = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BATCH = 100
"""Most messages that are taken in one go, so that a fast stream cannot keep a test from acting."""
_numbers = count()


def send(publisher, message):
    """Publish one of the core's messages."""
    publisher.publish(serialize(*encode.encode(message, Settings())))


class UnreportedError(LookupError):
    pass


class NoStatus(dict):
    def __missing__(self, key):
        raise UnreportedError(key)


class Messages(list):
    def __getitem__(self, index):
        try:
            return super().__getitem__(index)
        except IndexError:
            raise UnreportedError(f"message {index} of {len(self)}") from None


def _holds(condition):
    """One that reads a status, a message or a node which has not come yet does not."""
    try:
        return condition()
    except (UnreportedError, NodeNameNonExistentError):
        return False


class Probe(ExitStack):
    def __init__(self, folder, namespace=None):
        super().__init__()
        confine_to_this_computer()
        self.namespace = namespace or f"/test_{time.time_ns()}_{next(_numbers)}"
        self._folder, self._processes, self._clients, self._taken = folder, {}, {}, 0
        self.context = rclpy.Context()
        rclpy.init(args=private_arguments(self.namespace), context=self.context)
        self.callback(self.context.try_shutdown)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.node = self.add(rclpy.create_node("probe", context=self.context))
        self.callback(self.executor.shutdown)
        self._diagnostics = self.collect("/diagnostics", DiagnosticArray)

    def add(self, node):
        self.executor.add_node(node)
        self.callback(node.destroy_node)
        return node

    def start(self, name, **parameters):
        """Start an installed node. Write `__` for the dot in a parameter's name."""
        values = {key.replace("__", "."): value for key, value in parameters.items()}
        values.setdefault("input.max_delay", DEADLINE)  # A busy machine must not cost readings.
        log = self.enter_context((self._folder / f"{name}.log").open("w"))
        process = self.enter_context(running(name, self.namespace, values, log))
        self._processes[process] = name
        return process

    def kill(self, process):
        """As a crash would, which `until` then takes for no fault."""
        del self._processes[process]
        process.kill()
        process.wait()

    def log(self, name):
        return (self._folder / f"{name}.log").read_text()

    def collect(self, topic, kind, qos=RELIABLE):
        """A list that grows by each message on `topic` while the probe waits."""
        messages = Messages()

        def take(message):
            messages.append(message)
            self._taken += 1

        self.node.create_subscription(kind, topic, take, qos)
        return messages

    def publisher(self, topic, kind, qos=RELIABLE):
        return self.node.create_publisher(kind, topic, qos)

    def call(self, name, kind, **fields):
        """The answer of a service."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
            self.settle()  # A server drops its answer to a client that it has yet to discover.
        self.until(self._clients[name].service_is_ready)
        answer = self._clients[name].call_async(kind.Request(**fields))
        self.until(answer.done)
        return answer.result()

    def parameter(self, node, name):
        (value,) = self.call(f"{node}/get_parameters", GetParameters, names=[name]).values
        return parameter_value_to_python(value)

    def set_parameter(self, node, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(f"{node}/set_parameters", SetParameters, parameters=[change]).results[0]

    def connect(self, *publishers):
        """Wait until each is heard, and until the node under test is heard in return."""
        known = self.node.count_subscribers  # Two nodes may listen, and be matched far apart.
        self.until(
            lambda: all(0 < p.get_subscription_count() >= known(p.topic_name) for p in publishers)
        )
        self._diagnostics.clear()
        self.settle()
        self.until(lambda: len(self._diagnostics) >= 2)

    def settle(self):
        """Wait until the running nodes know every subscription, and take all that they have sent.

        DDS announces subscriptions in order, so a node that is heard on a new one knows the rest.
        """
        names = {name for process, name in self._processes.items() if process.poll() is None}
        silent = {f"{self.namespace}/{name}" for name in names - {"simulator"}}
        newest = self.node.create_subscription(
            DiagnosticArray,
            "/diagnostics",
            lambda array: silent.difference_update(status.name for status in array.status),
            RELIABLE,
        )
        self.until(lambda: not silent)
        self.node.destroy_subscription(newest)
        for _ in range(BATCH**2):
            if not self._spin(0.0):
                break

    def until(self, condition, meanwhile=None):
        deadline = time.monotonic() + DEADLINE
        while not (result := _holds(condition)):
            logs = "".join(path.read_text() for path in self._folder.glob("*.log"))
            assert all(process.poll() in (None, 0) for process in self._processes), logs
            assert time.monotonic() < deadline, f"{logs}{self._complaints()}"
            if meanwhile:
                meanwhile()
            # `meanwhile` may cause several messages, so taking only one would fall behind.
            busy = self._spin(0.05)
            for _ in range(BATCH):
                if not busy:
                    break
                if result := _holds(condition):
                    return result
                busy = self._spin(0.0)
        return result

    def _spin(self, seconds):
        """Whether a message was collected."""
        before = self._taken
        self.executor.spin_once(seconds)
        if self._taken == before:  # The call that ends one round of the wait set starts no other.
            self.executor.spin_once(0.0)
        return self._taken > before

    def _complaints(self):
        texts = (f"{s.name}: {s.message}" for array in self._diagnostics for s in array.status)
        return "\n".join(list(dict.fromkeys(texts))[:40])

    def status(self, suffix):
        """The latest diagnostic status whose name ends so, as a dict; empty if there is none."""
        for array in reversed(self._diagnostics):
            for status in array.status:
                if status.name.endswith(suffix):
                    values = {pair.key: pair.value for pair in status.values}
                    return {"level": status.level, "text": status.message, **values}
        return NoStatus()
