"""Start the installed nodes as processes whose traffic stays on this computer."""

import ctypes
import os
import signal
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import yaml
from ament_index_python.packages import get_package_prefix

from tracking_nodes.common import topics

GLOBAL_TOPICS = (topics.TF, topics.TF_STATIC, topics.CLOCK, topics.DIAGNOSTICS)
REACH_FURTHER = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
STOP_TIMEOUT = 120.0
"""Seconds that a node has to finish its files."""
PR_SET_PDEATHSIG = 1


def confine_to_this_computer() -> None:
    """Limit ROS, in this process and its children, to localhost and to a domain of its own."""
    for name in (*REACH_FURTHER, "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)


def private_arguments(namespace: str) -> list[str]:
    """ROS arguments that put a node and even its /tf and /clock under `namespace`."""
    rules = [f"__ns:={namespace}", *(f"{topic}:={namespace}{topic}" for topic in GLOBAL_TOPICS)]
    return ["--ros-args", *(word for rule in rules for word in ("-r", rule))]


@contextmanager
def running(
    name: str, namespace: str, parameters: Mapping[str, Any], log: IO[str] | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run one node until the block ends, then stop it as Ctrl-C would."""
    executable = Path(get_package_prefix("keepsight"), "lib", "keepsight", name)
    prctl = ctypes.CDLL(None).prctl
    with TemporaryDirectory(prefix="keepsight-") as folder:
        file = Path(folder, "parameters.yaml")
        file.write_text(_parameter_file(parameters), encoding="utf-8")
        process = subprocess.Popen(
            [str(executable), *private_arguments(namespace), "--params-file", str(file)],
            stdout=log,
            stderr=log,
            # A node must not outlive this process, even if that is killed.
            preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM)),
        )
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(STOP_TIMEOUT)
            finally:
                process.kill()
                process.wait()


def _parameter_file(parameters: Mapping[str, Any]) -> str:
    """Text is always quoted, since ROS takes more bare words for numbers than YAML does."""

    class Dumper(yaml.SafeDumper):
        pass

    Dumper.add_representer(
        str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, '"')
    )
    tree = {"/**": {"ros__parameters": dict(parameters)}} if parameters else {}
    return yaml.dump(tree, Dumper=Dumper, allow_unicode=True)
