"""Switching the mode, setting the area and pinning a track."""

import numpy as np
import pytest
from planning_scene import MULTIROTOR, flown, make, tracks_at

from tracking_core.datatypes import Tracks
from tracking_core.errors import InputError
from tracking_core.geometry.areas import Area

MAST = (0, 0, 10)
SQUARE = np.array([[100.0, 100.0], [160.0, 100.0], [160.0, 160.0], [100.0, 160.0]])


def pair(stamp):
    return tracks_at(stamp, [[12.0, 0.0], [-5.0, 15.0]], [1.0, 1e-4])


def test_the_mode_switches_and_an_unknown_one_changes_nothing():
    planner = make()
    planner.set_mode("lawnmower")
    with pytest.raises(InputError, match=r"no mode 'mow'\. Use one of search_track, .*off"):
        planner.set_mode("mow")
    command = flown(planner, 0.3, MAST, tracks=pair)[-1].command
    assert (planner.mode, command.reason) == ("lawnmower", "Sweeping from stop to stop.")
    assert command.utility == pytest.approx(0.25 + 1.0, abs=1e-3)
    planner.set_mode("off")
    assert planner.plan(1.0, pair(1.0), None, None, None) is None


@pytest.mark.parametrize("mode", ["search_track", "lawnmower"])
def test_a_new_area_is_flown_to_and_a_bad_one_changes_nothing(mode):
    planner = make(planner={"mode": mode, "rate": 2.5}, vehicle=MULTIROTOR)
    planner.set_area(SQUARE)
    with pytest.raises(InputError, match="crosses or touches itself"):
        planner.set_area(SQUARE[[0, 2, 1, 3]])
    moments = flown(planner, 30.0, (0, 0, 20))
    assert np.array_equal(moments[-1].command.area, SQUARE)
    assert any(m.view.detection_probability(Area(SQUARE).grid(5.0)).max() > 0.8 for m in moments)
    planner.set_area(None)
    assert flown(planner, 0.1, (0, 0, 20))[-1].command.area is None


@pytest.mark.parametrize("mode", ["search_track", "localize"])
def test_a_pinned_track_is_served_though_another_needs_it_more(mode):
    planner = make(planner={"mode": mode})
    planner.pin(2, pair(0.0))
    commands = [moment.command for moment in flown(planner, 6.0, MAST, tracks=pair)]
    assert {(command.target, command.pinned) for command in commands} == {(2, 2)}
    planner.pin(None)
    assert flown(planner, 0.5, MAST, tracks=pair)[-1].command.target == 1


def test_a_pin_ends_with_its_track_and_the_operator_is_told():
    planner = make()
    planner.pin(2, pair(0.0))
    moments = flown(planner, 2.0, MAST, tracks=lambda t: pair(t) if t < 1 else Tracks.empty(t))
    assert moments[-1].command.pinned is None
    assert moments[-1].command.reason.endswith("Pinned track 2 has ended.")


def test_a_pin_that_cannot_be_served_is_refused():
    with pytest.raises(InputError, match=r"no track 7\. Pin one of 1, 2"):
        make().pin(7, pair(0.0))
    with pytest.raises(InputError, match=r"no track 7\. Wait for one"):
        make().pin(7)
    with pytest.raises(InputError, match="Switch to search_track or localize"):
        make(planner={"mode": "lawnmower"}).pin(1, pair(0.0))
