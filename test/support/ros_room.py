"""A scanner before a wall and one walker, for the tests of nodes."""

import numpy as np
import pytest
from ros_probe import send

from tracking_core.inputs import Scan
from tracking_core.messages.decode import decode_tracks, seconds
from tracking_nodes.common.inbox import BACKLOG

ANGLES = np.linspace(-1.0, 1.0, 361)
NO_CLOCK = {"use_sim_time": True}
"""The tracker's time then stands still, so it withdraws no tracks however long a test pauses."""


def room(stamp, start=100.0):
    """A wall 6 m ahead. From 2 s after `start`, a disc crosses at x = 3 m, at 0.5 m/s."""
    ranges = 6.0 / np.cos(ANGLES)
    if stamp >= start + 2.0:
        x, y = walker(stamp, start)
        along, across = (x + 1j * y) * np.exp(-1j * ANGLES), 0.2
        hit = np.abs(along.imag) < across
        ranges[hit] = along.real[hit] - np.sqrt(across**2 - along.imag[hit] ** 2)
    return Scan(stamp, "laser", ANGLES[0], ANGLES[1] - ANGLES[0], 0.1, 20.0, ranges)


def walker(stamp, start=100.0):
    return 3.0, -1.5 + 0.5 * (stamp - start - 2.0)


def play(probe, publisher, readings, tracks):
    """Publish readings no faster than they are tracked, and return the tracks of the last."""
    before = len(tracks)
    for sent, reading in enumerate(readings):
        probe.until(lambda sent=sent: before + sent - len(tracks) < BACKLOG - 1)
        send(publisher, reading)
    probe.until(lambda: tracks and abs(seconds(tracks[-1].header.stamp) - reading.stamp) < 1e-6)
    return decode_tracks(tracks[-1])


def assert_follows_the_walker(probe, publisher, tracks, start=100.0):
    found = play(probe, publisher, [room(start + k / 10, start) for k in range(50)], tracks)
    assert len(found) == 1
    assert found.states[0, :2] == pytest.approx(walker(found.stamp, start), abs=0.15)
    return found
