import numpy as np

from benchmarks.planning.localize import fly
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.outcome import run_outcome
from tracking_core.simulation.scenario import load_scenario


def test_planned_flight_ends_with_half_the_uncertainty_of_flying_straight_on():
    planned, straight = ([fly(seed, baseline) for seed in range(3)] for baseline in (False, True))
    assert not any(flight.lost for flight in planned + straight)
    ours, theirs = (np.mean([f.end.uncertainty for f in each]) for each in (planned, straight))
    assert ours <= 0.5 * theirs
    for flights in (planned, straight):  # The covariances must be earned.
        assert 0.5 < np.mean([s.nees for flight in flights for s in flight.samples[40:]]) < 5.0


def test_the_demo_tracks_everyone_while_gimbal_and_uav_move():
    scenario = load_scenario("demo", {"duration": 6.0})
    pipeline = Pipeline(scenario.settings)
    steps = list(run_loop(scenario, 0, pipeline))
    frames = [frame for step in steps for frame, _ in step.frames]
    assert len(frames) == 120
    assert not pipeline.dropped
    assert {f.source for f in frames if len(f.observation.points)} == {"scan", "camera/image"}
    truth = [(s.stamp, i, *at) for s in steps[40:] for i, at in zip(*s.truth, strict=True)]
    rows = [
        (tracks.stamp, i, *state[:2])
        for tracks in (frame.tracks for frame in frames)
        for i, state in zip(tracks.ids, tracks.states, strict=True)
    ]
    assert score(np.array(truth), np.array(rows), 0.5).mota > 0.9
    assert np.linalg.norm(steps[-1].vehicle.position - steps[0].vehicle.position) > 8.0
    assert np.ptp([step.command.pan for step in steps if step.command]) > 0.3
    aims = [step.command.aim for step in steps[20:] if step.command]
    assert np.abs(aims).max() < 12.0  # It watches the yard, and not the fields around.


def test_a_mast_is_pointed_from_tf_alone():
    steps = list(run_loop(load_scenario("courtyard", {"duration": 2.0, "search.targets": 0.0})))
    command = [step.command for step in steps if step.command][-1]
    assert command.mode == "track"
    frame = steps[-1].frames[0][0]
    view, tracks, truth = frame.observation.view, frame.tracks, steps[-1].truth[1]
    gaps = np.linalg.norm(truth - tracks.states[tracks.ids == command.target, :2], axis=1)
    assert gaps.min() < 0.5
    # The aim may lie beside the target, so that others share the view.
    assert view.camera.maybe_in_view(truth[[gaps.argmin()]]).size
    assert np.abs(view.camera.project(command.aim[None])[0] - (160, 120)).max() < 20


def test_in_its_first_minute_the_search_holds_more_cars_than_the_lawnmower():
    searched, mown = (
        run_outcome(load_scenario("search", {"duration": 60.0, "planner.mode": mode}), 101)
        for mode in ("search_track", "lawnmower")
    )
    assert searched["held_late"] > max(1.5, 2.0 * mown["held_late"])
    assert searched["stray"] < 1.0
