"""The installed nodes as the ROS graph shows them: topics, services and parameters."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import rclpy
from ament_index_python.packages import get_package_prefix
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import parameter_value_to_python

DEADLINE = 600.0
"""Seconds. It allows for compiling every kernel on a busy machine."""
STARTS = (
    "tracker out:=run motion.model:=field tracker.lag:=1.0",
    "tracker motion.model:=imm",
    "planner vehicle.speed:=1.0",
    "foreground",
    "simulator",
    "simulator scene.camera.output:=boxes",
)
"""Executables, with parameters that bring out their optional topics and services."""
ROS_OWN = ("rcl_interfaces/", "type_description_interfaces/")
"""Types of the topics and services that every node has, and that differ between distributions."""
ROS_PARAMETERS = ("start_type_description_service",)


class Inspector:
    """A node that asks about `name`, which runs as `process`."""

    def __init__(
        self, stack: ExitStack, name: str, namespace: str, process: Any, log: Path
    ) -> None:
        self._name, self._namespace, self._process, self._log = name, namespace, process, log
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.try_shutdown)
        self._node = rclpy.create_node("inspector", namespace=namespace, context=context)
        stack.callback(self._node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        stack.callback(self._executor.shutdown)
        self._executor.add_node(self._node)

    def wait(self, condition: Callable[[], Any], patience: float = DEADLINE) -> bool:
        """Whether `condition` came to hold within `patience` seconds."""
        end = time.monotonic() + patience
        while not condition():
            if self._process.poll() is not None:
                raise RuntimeError(f"The {self._name} ended:\n{self._log.read_text()}")
            if time.monotonic() > end:
                return False
            self._executor.spin_once(0.05)
        return True

    def parameters(self) -> dict[str, Any]:
        """Each one's value, and whether it can be changed. The node answers once it is set up."""
        listed = self._call("list_parameters", ListParameters).result.names
        names = sorted(set(listed).difference(ROS_PARAMETERS))
        values = self._call("get_parameters", GetParameters, names=names).values
        described = self._call("describe_parameters", DescribeParameters, names=names).descriptors
        return {
            name: {"value": parameter_value_to_python(value), "live": not descriptor.read_only}
            for name, value, descriptor in zip(names, values, described, strict=True)
        }

    def endpoints(self) -> list[str]:
        """Those that have been discovered so far, as in `publishes tracks TYPE RELIABLE ...`."""
        node, found = self._node, []
        for role, ask in (
            ("publishes", node.get_publisher_names_and_types_by_node),
            ("subscribes", node.get_subscriber_names_and_types_by_node),
            ("serves", node.get_service_names_and_types_by_node),
        ):
            try:
                offered = ask(self._name, self._namespace)
            except NodeNameNonExistentError:
                return []
            for topic, (kind, *_) in offered:
                if not kind.startswith(ROS_OWN):
                    words = [role, topic.removeprefix(f"{self._namespace}/"), kind]
                    found.append(" ".join(words + self._quality(topic) * (role == "publishes")))
        return sorted(found)

    def _quality(self, topic: str) -> list[str]:
        """A subscriber that asks for more than is offered hears nothing."""
        for info in self._node.get_publishers_info_by_topic(topic):
            if (info.node_name, info.node_namespace) == (self._name, self._namespace):
                return [info.qos_profile.reliability.name, info.qos_profile.durability.name]
        return []

    def _call(self, service: str, kind: Any, **fields: Any) -> Any:
        client = self._node.create_client(kind, f"{self._name}/{service}")
        end = time.monotonic() + DEADLINE
        while self.wait(client.service_is_ready) and time.monotonic() < end:
            # A server drops its answer if it has yet to discover the client.
            answer = client.call_async(kind.Request(**fields))
            if self.wait(answer.done, 5.0):
                return answer.result()
        raise TimeoutError(f"The {self._name} does not answer:\n{self._log.read_text()}")


@contextmanager
def inspected(start: str) -> Iterator[Inspector]:
    """Run one of STARTS in a namespace of its own, on this computer alone."""
    name, *parameters = start.split()
    namespace = f"/release_{os.getpid()}_{time.time_ns()}"
    words = [str(Path(get_package_prefix("keepsight"), "lib", "keepsight", name)), "--ros-args"]
    words += ["-r", f"__ns:={namespace}"]
    words += [word for parameter in parameters for word in ("-p", parameter)]
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, _confined(), clear=True))
        folder = Path(stack.enter_context(TemporaryDirectory()))
        log = stack.enter_context((folder / "log").open("w"))
        process = subprocess.Popen(words, cwd=folder, stdout=log, stderr=log)
        stack.callback(process.wait)
        stack.callback(process.terminate)
        yield Inspector(stack, name, namespace, process, folder / "log")


def _confined() -> dict[str, str]:
    """The environment, without whatever would take ROS traffic off this computer."""
    middleware = ("ROS_STATIC", "ROS_DISCOVERY", "ROS_LOCALHOST", "FASTRTPS", "FASTDDS", "CYCLONE")
    kept = {key: value for key, value in os.environ.items() if not key.startswith(middleware)}
    if kept.get("ROS_DISTRO") == "humble":
        kept["ROS_LOCALHOST_ONLY"] = "1"
    domain = str(50 + os.getpid() % 50)
    return kept | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": domain}


def describe() -> dict[str, Any]:
    """Every node. Of the parameters that are settings, only whether they can be changed."""
    nodes = {}
    for start in STARTS:
        with inspected(start) as inspector:
            parameters = inspector.parameters()
            inspector.wait(lambda: False, 5.0)  # Discovery does not say when it is complete.
            nodes[start] = {
                "endpoints": inspector.endpoints(),
                "options": {key: p["value"] for key, p in parameters.items() if "." not in key},
                "live": [key for key, p in parameters.items() if p["live"]],
            }
    return nodes
