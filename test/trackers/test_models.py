"""Every motion and outline model through the whole pipeline."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.models import outline_scenes as scenes
from benchmarks.models.environment_scenes import BIRD, bird
from tracking_core.errors import SettingsError
from tracking_core.inputs import Detections
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.simulation.loop import run_loop
from tracking_core.simulation.scenario import load_scenario

MOTIONS = (
    "ca",
    "singer",
    "turn",
    "imm",
    "jump",
    "bounded",
    "field",
    "gp",
    "recursive_gp",
    "recursive_derivative_gp",
)
WALLS = {"bounded.walls": "-60 -60 60 -60 60 60 -60 60"}
CHOICES = [
    *({"motion.model": name} for name in MOTIONS),
    *({"extent.model": name} for name in ("stgp", "ellipse", "disc")),
    {"extent.heading": True, "tracker.lag": 0.5},
    {"extent.model": "stgp", "extent.heading": True, "motion.model": "imm"},
    {"extent.model": "ellipse", "tracker.kind": "particle_gnn", "tracker.lag": 0.5},
]


def named(overrides):
    return "-".join(map(str, overrides.values()))


def rows(frames):
    return np.array(
        [(t.stamp, n, *s[:2]) for t in frames for n, s in zip(t.ids, t.states, strict=True)]
    )


def assert_sound(tracks):
    assert np.isfinite(tracks.states).all()
    assert np.isfinite(tracks.radii_sigma).all()
    assert (tracks.radii > 0.0).all()
    assert (np.linalg.eigvalsh(tracks.covariances) > 0.0).all()


@cache
def courtyard(scanner):
    """Messages with a fifth of the readings missing, and the truth."""
    scenario = load_scenario("courtyard" if scanner else "localize", {"duration": 10.0})
    rng, messages, truth = np.random.default_rng(0), [], []
    for step in run_loop(scenario, 1):
        if step.truth is None or rng.random() > 0.2:
            messages += step.messages
            if step.truth is not None and step.stamp > 3.0:
                truth += [(step.stamp, n, *place) for n, place in zip(*step.truth, strict=True)]
    return messages, np.array(truth)


def mota(overrides, scanner=True):
    scenario = load_scenario("courtyard" if scanner else "localize", WALLS | overrides)
    pipeline, (messages, truth) = Pipeline(scenario.settings), courtyard(scanner)
    frames = [frame for message in messages for frame in pipeline.feed(*message)]
    assert not pipeline.dropped, pipeline.problems
    for frame in frames:
        for tracks in (frame.tracks, *frame.smoothed):
            assert_sound(tracks)
    return score(truth, rows(frame.tracks for frame in frames), 1.0).mota


@pytest.mark.parametrize("overrides", CHOICES, ids=named)
def test_each_tracks_the_courtyard_from_a_scanner_and_a_camera_about_as_well_as_the_default(
    overrides,
):
    assert mota(overrides) > mota({}) - 0.08


def test_the_convolution_tracker_follows_a_walker_from_the_air():
    assert mota({"tracker.kind": "convolution_particle"}, scanner=False) > 0.9


@pytest.mark.parametrize("overrides", CHOICES, ids=named)
def test_each_survives_equal_late_and_far_stamps_and_targets_that_come_and_go(overrides):
    rng = np.random.default_rng(0)
    pipeline = Pipeline(load_settings("people", {"input.frame": "map", **WALLS, **overrides}))
    for start in (0.0, 1e6, 5.0):
        for t in rng.choice([0.0, 0.01, 0.1, 0.4], 50).cumsum():
            for source, stamp in (("a", t), ("b", t - 0.2)):
                places = np.array([[stamp, 1.0], [3.0, -stamp], [-5.0, 5.0]])[: 2 + (t < 3.0)]
                places = rng.normal(places, 0.1)[rng.random(len(places)) < 0.9]
                for frame in pipeline.feed(source, Detections(start + stamp, "map", places)):
                    assert_sound(frame.tracks)
        assert np.hypot(*(pipeline.tracks.states[:, :2] - (t, 1.0)).T).min() < 0.6
    assert "keepsight failed" not in str(pipeline.problems) + str(pipeline.notices())


def fits(steps, tracks, skip):
    return np.array([scenes.fit(t, body) for t, (_, body) in zip(tracks, steps, strict=True)])[
        skip:
    ]


def test_stgp_follows_a_deforming_shape_and_its_smoother_does_better():
    steps = list(scenes.deforming(4, 100))[:140]
    filtered, smoothed = (
        fits(steps, t, 10) for t in scenes.follow(steps, "points", scenes.DEFORMING)
    )
    assert (filtered[:, :2].mean(axis=0) > 0.96).all()
    assert smoothed[:, 2].mean() > filtered[:, 2].mean()
    assert np.square(smoothed[:, 3:5]).mean() < 0.7 * np.square(filtered[:, 3:5]).mean() < 0.15**2


def test_convolution_filters_fit_two_groups_in_clutter():
    one, other = (list(scenes.filled(seed, False))[:30] for seed in (100, 101))
    steps = [
        (replace(a, points=np.vstack([a.points, np.add(b.points, (60.0, 0.0))])), body)
        for (a, body), (b, _) in zip(one, other, strict=True)
    ]
    tracks = scenes.follow(steps, "points", scenes.CONVOLUTION | {"tracker.particles": 400})[0]
    assert tracks[-1].ids.tolist() == [1, 2]
    assert (fits(steps, tracks, 15)[:, :2].mean(axis=0) > (0.8, 0.96)).all()


@pytest.mark.parametrize("way", ["drive", "spin"])
def test_a_turning_box_is_learned_and_only_one_that_travels_has_a_heading(way):
    steps = list(scenes.turning(scenes.BOX, way, 102))
    tracks = scenes.follow(steps, "vehicles", {})[0]
    plain = fits(steps, scenes.follow(steps, "vehicles", {"extent.model": "point"})[0], 140)
    found = fits(steps, tracks, 140)
    assert found[:, 2].mean() > 0.85
    assert np.square(found[:, 5:]).mean() < 0.25 * np.square(plain[:, 5:]).mean()
    corners = np.array(steps[-1][1].exterior.coords) @ [1.0, 1j]
    error = np.angle(np.exp(1j * tracks[-1].headings[0, 0]) / (corners[1] - corners[0]))
    assert abs(error) < 0.25 if way == "drive" else np.isnan(error)


def test_a_cue_sharpens_the_modes_and_each_switch_is_told_once():
    readings, flights = bird(100, 300)
    right = {}
    for cue in ("none", "score"):
        pipeline = Pipeline(
            load_settings("points", {"input.frame": "map", "jump.cue": cue, **BIRD})
        )
        frames = [frame for reading in readings for frame in pipeline.feed("camera", reading)]
        modes = np.array([frame.tracks.modes[0, 1] for frame in frames[10:]])
        right[cue] = np.mean((modes > 0.5) == flights[10:])
    assert right["score"] > max(right["none"], 0.95)
    switches = [(each.before, each.after) for frame in frames for each in frame.switches]
    assert set(switches) == {("still", "flight"), ("flight", "still")}
    assert all(a[1] == b[0] for a, b in pairwise(switches))


@pytest.mark.parametrize(
    ("overrides", "advice"),
    [
        ({"motion.model": "bounded"}, "Set bounded.walls"),
        ({"motion.model": "bounded", "bounded.walls": "0 0 1 1"}, "bounded.walls: The polygon"),
        ({"motion.model": "jump", "jump.cue": "size"}, "needs 2 to 8"),
        ({"motion.model": "jump", "jump.modes": ["=a 1 1 1", "b 1 1 1"]}, "Cannot read '=a"),
        ({"motion.model": "jump", "jump.modes": ["a 1 1 0", "b 1 1 1"]}, "above 0"),
        ({"motion.model": "field", "field.file": "absent.npz"}, "Check the path"),
        ({"motion.model": "imm", "tracker.kind": "particle_gnn"}, "set tracker.kind to two_level"),
        ({"extent.model": "stgp", "tracker.kind": "convolution_particle"}, "gp or disc"),
    ],
)
def test_settings_that_make_no_sense_are_refused_with_advice(overrides, advice):
    with pytest.raises(SettingsError, match=advice):
        Pipeline(load_settings("people", overrides))
