"""Two network namespaces with one cable between them, and no other link."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from ament_index_python.packages import get_package_prefix
from ros_probe import DEADLINE
from ros_room import walker

from tracking_nodes.bringup.processes import REACH_FURTHER

HELPER = Path(__file__).parents[2] / "support/ros_host.py"
NODES = Path(get_package_prefix("keepsight"), "lib", "keepsight")


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


class Hosts(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.processes = folder, []
        self.names = {side: f"keepsight-{os.getpid()}-{side}" for side in ("near", "far")}

    def wire(self):
        near, far = self.names.values()
        for name in (near, far):
            ip("netns", "add", name)
            self.callback(ip, "netns", "delete", name)
        ip("-n", near, "link", "add", "cable", "type", "veth", "peer", "cable", "netns", far)
        for number, name in enumerate((near, far), 1):
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "cable")
            for device in ("lo", "cable"):
                ip("-n", name, "link", "set", device, "up")

    def cable(self, state):
        ip("-n", self.names["near"], "link", "set", "cable", state)

    def start(self, side, log, *command):
        dropped = (*REACH_FURTHER, "ROS_LOCALHOST_ONLY")
        env = {name: value for name, value in os.environ.items() if name not in dropped}
        # The namespaces share /dev/shm, through which Fast DDS could get round the cable.
        env |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        file = self.enter_context((self.folder / log).open("w"))
        process = subprocess.Popen(
            ["ip", "netns", "exec", self.names[side], *command],
            stdin=subprocess.PIPE,
            stdout=file,
            stderr=self.enter_context((self.folder / f"{log}.log").open("w")),
            env=env,
            bufsize=0,
        )
        self.enter_context(process)
        self.callback(process.kill)
        self.processes.append(process)
        return process

    def tracks(self, source):
        lines = (self.folder / "far").read_text().split("\n")[:-1]
        return [(stamp, tracks) for stamp, by, tracks in map(json.loads, lines) if by == source]

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + DEADLINE
        while not condition():
            logs = "".join(path.read_text() for path in self.folder.glob("*.log"))
            assert all(process.poll() is None for process in self.processes), logs
            assert time.monotonic() < deadline, logs
            meanwhile()
            time.sleep(0.02)


@pytest.fixture
def hosts(tmp_path):
    with Hosts(tmp_path) as hosts:
        try:
            hosts.wire()
        except (OSError, subprocess.CalledProcessError) as error:
            pytest.skip(f"cannot make network namespaces, which needs root and iproute2: {error}")
        yield hosts


def test_tracks_flow_from_another_host_coast_through_a_cut_link_and_recover(hosts):
    shared = ["--ros-args", "-p", "use_sim_time:=true", "-p", "input.max_delay:=1000.0"]
    shared += ["-p", "input.frame:=laser", "-p", "input.static_tf:=['0 0 0 0 0 0 laser rear']"]
    hosts.start("near", "foreground", NODES / "foreground", *shared, "-p", "input.topics:=[near]")
    topics = "input.topics:=[observations, far]"
    hosts.start("far", "tracker", NODES / "tracker", *shared, "-p", topics)
    scanners = {side: hosts.start(side, side, sys.executable, HELPER, side) for side in hosts.names}
    stamp = 100.0

    def step(interval):
        nonlocal stamp
        stamp = round(stamp + interval, 6)
        for scanner in scanners.values():
            scanner.stdin.write(f"{stamp}\n".encode())

    def abreast(source):
        """Within input.max_lateness, for which one scanner's readings wait for the other's."""
        tracks = hosts.tracks(source)
        return tracks and tracks[-1][0] > stamp - 0.31

    def run(steps, source):
        for _ in range(steps):
            step(0.1)
            hosts.until(lambda: abreast(source))
        return hosts.tracks(source)[-1]

    hosts.until(lambda: hosts.tracks("/near") and hosts.tracks("/far"), lambda: step(1e-5))
    at, [(number, seen, *place)] = run(35, "/near")
    assert (seen, place) == (True, pytest.approx(walker(at), abs=0.15))

    # Scans that are still on their way would be lost, and lengthen the coast.
    sent = stamp
    hosts.until(lambda: hosts.tracks("/near")[-1][0] > sent - 0.05, lambda: step(1e-5))
    hosts.cable("down")
    cut = stamp
    at, [(same, seen, *place)] = run(15, "/far")
    assert (same, seen, place) == (number, False, pytest.approx(walker(at), abs=0.3))
    assert hosts.tracks("/near")[-1][0] <= cut

    hosts.cable("up")
    hosts.until(lambda: hosts.tracks("/near")[-1][0] > cut + 1.0, lambda: step(1e-5))
    at, [(same, seen, *place)] = run(15, "/near")
    assert (same, seen, place) == (number, True, pytest.approx(walker(at), abs=0.15))
