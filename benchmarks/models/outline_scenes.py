"""Targets of known outline, and how well a tracker's outlines fit them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from tracking_core.datatypes import Tracks
from tracking_core.inputs import Detections, Reading, Scan
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.simulation.raycast import cast

Step = tuple[Reading, shapely.Polygon]
SHAPES = "triangle", "quadrilateral", "12-gon", "symmetric 12-gon", "asymmetric 12-gon"
BOX = np.array([[-2.2, -0.9], [2.2, -0.9], [2.2, 0.9], [-2.2, 0.9]])
ELL = np.array([[0, 0], [4, 0], [4, 1.6], [1.8, 1.6], [1.8, 3], [0, 3.0]])
OVAL = np.array([(2.2 * np.cos(a), np.sin(a)) for a in np.linspace(0, 2 * np.pi, 40, False)])
DEFORMING = {
    "detections.kind": "boundary",
    "detections.sigma": 0.25,
    "extent.model": "stgp",
    "extent.radius": 8.0,
    "extent.size_range": 3.0,
    "extent.harmonics": 12,
    "extent.symmetry": 0.0,
    "extent.memory": 2.0,
    "extent.roughness": 0.02,
    "motion.noise": 1.0,
    "motion.speed": 2.0,
}
CONVOLUTION = {
    "tracker.kind": "convolution_particle",
    "tracker.particles": 1000,
    "detections.sigma": 0.1,
    "extent.model": "gp",
    "extent.radius": 7.0,
    "extent.harmonics": 8,
    "extent.symmetry": 0.0,
    "extent.memory": 10.0,
    "motion.noise": 3.65,
}


def polygon(radii: np.ndarray, turn: float = 0.0) -> np.ndarray:
    angles = turn + 2.0 * np.pi * np.arange(len(radii)) / len(radii)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def deforming(shape: int, seed: int, radius: float = 10.0) -> Iterator[Step]:
    """Aftab's section 7.6: 250 scans at 30 Hz, with 20 points all round. `radius` is our choice.

    The corners' radii accelerate by Singer's model in three spells, and stand still between. They
    bounce off 0.6 and 1.6 times `radius`. The noise is that of a sensor 57 m away.
    """
    rng, dt = np.random.default_rng([seed, shape]), 1.0 / 30.0
    corners = [[0] * 3, [0] * 4, [0] * 12, [0, 1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1], list(range(12))][
        shape
    ]
    radii, rates, pushes = np.full(12, radius), np.zeros(12), np.zeros(12)
    centre, velocity, turn = np.array([57.0, 0.0]), rng.normal(0.0, 1.0, 2), rng.uniform(0, 6.3)
    for k in range(1, 251):
        if k <= 50 or 80 <= k <= 130 or 180 <= k <= 230:
            pushes = np.exp(-dt) * pushes + rng.normal(0.0, np.sqrt(-12.0 * np.expm1(-2 * dt)), 12)
            rates = rates + dt * pushes
            radii = radii + dt * rates
            rates[
                (radii < 0.6 * radius) & (rates < 0.0) | (radii > 1.6 * radius) & (rates > 0)
            ] *= -1
        else:
            rates, pushes = np.zeros(12), np.zeros(12)
        velocity = velocity + rng.normal(0.0, np.sqrt(dt), 2)
        centre = centre + dt * velocity
        body = shapely.Polygon(centre + polygon(radii[corners], turn))
        points = body.exterior.interpolate(rng.random(rng.poisson(20)), normalized=True)
        points = shapely.get_coordinates(points)
        yield Detections(k * dt, "map", points + rng.normal(0.0, 0.25, points.shape)), body


def filled(seed: int, gaussian: bool) -> Iterator[Step]:
    """Aftab's section 5.4: 100 scans at 8 Hz of 500 points in a pentagon, of our own size."""
    rng, dt = np.random.default_rng(seed), 0.125
    radii, turn = np.array([10.0, 7.0, 11.0, 8.0, 6.0]), rng.uniform(0.0, 6.3)
    centre, velocity = np.array([100.0, 50.0]), np.zeros(2)
    for k in range(1, 101):
        fading = np.exp(-dt / 15.0)
        velocity = fading * velocity + rng.normal(0.0, 10.0 * np.sqrt(1.0 - fading**2), 2)
        centre, radii = centre + dt * velocity, radii + rng.normal(0.0, 0.1, 5)
        body, reach = shapely.Polygon(centre + polygon(radii, turn)), radii.max()
        draws = (
            rng.normal(0, reach / 2, (3000, 2))
            if gaussian
            else rng.uniform(-reach, reach, (3000, 2))
        )
        points = (centre + draws)[shapely.contains_xy(body, *(centre + draws).T)][
            : rng.poisson(500)
        ]
        strays = rng.poisson(1e-3 * np.pi * 100.0**2)
        strays = 100.0 * np.sqrt(rng.random(strays)) * np.exp(2j * np.pi * rng.random(strays))
        points = np.vstack([points, centre + strays[:, None].view(float)])
        yield Detections(k * dt, "map", points + rng.normal(0.0, 0.1, points.shape)), body


def turning(corners: np.ndarray, way: str, seed: int) -> Iterator[Step]:
    """A scanner at 10 Hz watches two turns of 12 s each, after 2 s of an empty yard.

    The body may `drive` round a circle of 6 m radius, `spin` on the spot, or `slide` round that
    circle without turning. Or it may drive straight and take four `corner`s of 1.5 s each.
    """
    rng, angles = np.random.default_rng(seed), np.linspace(-1.5, 1.5, 721)
    middle, first = rng.uniform(13.0, 17.0) + 1j * rng.uniform(-3.0, 3.0), rng.uniform(0.0, 6.3)
    sense, own = rng.choice([-1.0, 1.0]), corners @ [1.0, 1j]
    own = own - complex(*shapely.Polygon(corners).centroid.coords[0])
    place = middle
    for k in range(-20, 240):
        phase = np.exp(1j * (first + sense * 2.0 * np.pi * k / 120.0))
        centre = middle + 6.0 * phase * (way != "spin")
        if way == "corner":
            quarter, step = divmod(k, 30)
            phase = np.exp(1j * (first + sense * 0.5 * np.pi * (quarter + min(step / 15.0, 1.0))))
            place = (place if k > -20 else middle + 6.0 * phase) + 0.35j * sense * phase
            centre = place
        outline = centre + own * (np.exp(1j * first) if way == "slide" else 1j * sense * phase)
        outline = outline[:, None].view(float)
        walls = [
            [28.0, -400.0, 28.0, 400.0],
            *np.hstack([outline, np.roll(outline, -1, 0)]) * (k >= 0),
        ]
        walls = np.array(walls[: None if k >= 0 else 1])
        ranges = cast(np.zeros(2), angles, walls, np.empty((0, 5))) + rng.normal(0.0, 0.02, 721)
        ranges[ranges > 60.0] = np.inf
        scan = Scan(2.0 + 0.1 * k, "laser", angles[0], angles[1] - angles[0], 0.1, 60.0, ranges)
        yield scan, shapely.Polygon(outline)


def follow(steps: list[Step], preset: str, overrides: Mapping[str, Any]) -> tuple[list, list]:
    """The Tracks of each step, and the smoothed ones."""
    pipeline = Pipeline(load_settings(preset, {"input.frame": steps[0][0].frame, **overrides}))
    frames = [frame for reading, _ in steps for frame in pipeline.feed("sensor", reading)]
    assert not pipeline.dropped, pipeline.problems
    smoothed = [tracks for frame in frames for tracks in frame.smoothed]
    return [frame.tracks for frame in frames], [*smoothed, *pipeline.flush_smoothed()]


def fit(tracks: Tracks, body: shapely.Polygon) -> list[float]:
    """Of the nearest track: precision, recall, IoU, and errors (2) of centroid and position."""
    if not len(tracks):
        return [0.0, 0.0, 0.0, *[np.nan] * 4]
    centre = np.array(body.centroid.coords[0])
    row = np.hypot(*(tracks.states[:, :2] - centre).T).argmin()
    error = tracks.states[row, :2] - centre
    if not tracks.radii.size:
        return [np.nan, np.nan, np.nan, *error, *error]
    outline = shapely.Polygon(tracks.outlines()[row])
    both = outline.intersection(body).area
    shares = both / outline.area, both / body.area, both / (outline.area + body.area - both)
    return [*shares, *(outline.centroid.coords[0] - centre), *error]
