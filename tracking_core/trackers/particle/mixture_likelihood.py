"""Likelihoods of a whole frame for each particle, which need no pairing of tracks and clusters.

De Laet, Rigorously Bayesian Multitarget Tracking and Localization (KU Leuven, 2010), section 6.4.
Each is a ratio to the likelihood with no such target, and allows that other targets gave the data.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.clustering.variational import squared_distance
from tracking_core.common.arrays import Floats, Ints, kernel
from tracking_core.extent.outline import DIRECTIONS, OutlineModel
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.sensing.laser.beam_model import BeamModel, causes
from tracking_core.trackers.common.clusterer import ClusteredMeasurements
from tracking_core.trackers.common.correction import Form, Pairs

RAYS = 9
"""Beams that are read across each body."""
PASSING = 0.1
"""Chance that a beam passes through where a body should be."""
OCCLUSION, RANDOM = 0.5, 0.01
"""As in BeamModel."""
ROUGH = 1.5
"""Error of a range to a body, in units of extent.roughness."""
UNCLAIMED = 0.3
"""Least share of a cluster that other targets must leave for a particle to count as its cause."""


class Beams(NamedTuple):
    """The B beams of a scan."""

    ranges: Floats
    """As in Sweep."""
    weights: Floats
    """Chance that each return is foreground."""
    clusters: Ints
    """The cluster of each return, or -1."""
    step: float
    range_max: float


@kernel
def point_ratios(places: Floats, pairs: Pairs, scales: Floats, dof: float) -> tuple[Floats, Ints]:
    """Equation 6.17 for the particles at `places` (N, P, 2), less the part in which none is theirs.

    `scales` (E,) is 1 over the density of clutter and other targets at each pair's cluster. The
    noise is Student's t with `dof` degrees of freedom, or Gaussian if that is 0. Also returns the
    cluster that each particle explains best.
    """
    count, size = places.shape[:2]
    ratios, best = np.zeros((count, size)), np.zeros((count, size))
    labels = np.full((count, size), -1)
    for e in range(len(scales)):
        n, r = pairs.tracks[e], pairs.noise[e]
        peak = scales[e] / (2.0 * np.pi * np.sqrt(r[0, 0] * r[1, 1] - r[0, 1] ** 2))
        for p in range(size):
            dx = pairs.positions[e, 0] - places[n, p, 0]
            dy = pairs.positions[e, 1] - places[n, p, 1]
            square = squared_distance(dx, dy, r[0, 0], r[0, 1], r[1, 1])
            if dof > 0.0:
                square = (dof + 2.0) * np.log(1.0 + square / dof)
            term = peak * np.exp(-0.5 * square)
            ratios[n, p] = min(ratios[n, p] + term * (1.0 + ratios[n, p]), 1e100)
            if term > best[n, p]:
                best[n, p], labels[n, p] = term, pairs.clusters[e]
    return ratios, labels


def reads_beams(scan: ClusteredMeasurements) -> bool:
    """Whether `scan_ratios` applies. Legs let beams through, so they are weighed as points."""
    return scan.form == Form.CONTOUR and scan.observation.view.beams is not None


def scan_ratios(
    scan: ClusteredMeasurements,
    means: Floats,
    states: Floats,
    outline: OutlineModel,
    claims: Floats,
    most: float,
) -> tuple[Floats, Ints]:
    """As `beam_ratios`, for the particles `states` (N, P, 4) of tracks with `means` (N, D)."""
    observation, met = scan.observation, scan.observation.view.beams
    assert met is not None
    sweep, origin, ranges = met.sweep, scan.fit.origin, met.sweep.ranges.astype(float)
    weights, clusters = np.zeros(len(ranges)), np.full(len(ranges), -1)
    ranges[met.hits] = np.hypot(*(observation.points - origin).T)
    weights[met.hits], clusters[met.hits] = observation.weights, scan.labels
    beams = Beams(ranges, weights, clusters, float(sweep.step), float(sweep.range_max))

    places, angles = states[..., :2], np.arctan2(*(means[:, :2] - origin).T[::-1])
    bearings = np.arctan2(*sweep.local(places).T[::-1]).reshape(states.shape[:2]) - sweep.first
    distances = np.hypot(places[..., 0] - origin[0], places[..., 1] - origin[1])
    sights = np.column_stack([np.cos(angles), np.sin(angles)])
    bodies = near_sides(outline.radii(means[:, KINEMATIC:]), sights)
    rough = ROUGH * scan.fit.roughness * means[:, KINEMATIC]
    sigmas = np.hypot(rough, observation.noise.max(initial=0.0))
    return beam_ratios(bearings, distances, *bodies, sigmas, beams, claims, most)


def near_sides(radii: Floats, sights: Floats) -> tuple[Floats, Floats]:
    """Where RAYS parallel beams meet outlines with `radii` (N, VERTICES), seen along `sights`.

    Returns their offsets from the centre across the line of sight and along it, both (N, RAYS).
    """
    along = radii * (sights @ DIRECTIONS.T)
    across = radii * ((sights[:, ::-1] * (-1.0, 1.0)) @ DIRECTIONS.T)
    low, high = across.min(axis=1, keepdims=True), across.max(axis=1, keepdims=True)
    offsets = low + (high - low) * (np.arange(RAYS) + 0.5) / RAYS
    gaps = across[:, None] - offsets[:, :, None]
    following = np.roll(gaps, -1, axis=2)
    crossed = gaps * following <= 0.0
    shares = np.abs(gaps) / (np.abs(gaps - following) + 1e-300)
    depths = along[:, None] + crossed * shares * (np.roll(along, -1, axis=1) - along)[:, None]
    return offsets, np.where(crossed, depths, np.inf).min(axis=2)


@kernel
def beam_ratios(
    bearings: Floats,
    distances: Floats,
    offsets: Floats,
    depths: Floats,
    sigmas: Floats,
    beams: Beams,
    claims: Floats,
    most: float,
) -> tuple[Floats, Ints]:
    """The beam model with each particle's body in the map, over that with the map alone.

    Particles lie at `bearings` (N, P) from the first beam and at `distances` (N, P). Bodies are as
    in `near_sides`, to within `sigmas` (N,), and worth at `most` so many independent beams.
    `claims` (N, M) is the chance that another target made each cluster. Also returns the cluster
    that each particle explains best, or -1.
    """
    ratios, labels = np.ones(bearings.shape), np.full(bearings.shape, -1)
    circle = 2.0 * np.pi / beams.step
    for n in range(len(bearings)):
        model = BeamModel(sigmas[n], OCCLUSION, RANDOM, beams.range_max)
        width = (offsets[n, RAYS - 1] - offsets[n, 0]) * RAYS / (RAYS - 1)
        peak = 1.0 / (np.sqrt(2.0 * np.pi) * sigmas[n])
        for p in range(bearings.shape[1]):
            distance, product, best = max(distances[n, p], width), 1.0, 1.0
            for ray in range(RAYS):
                ahead = distance + depths[n, ray]
                expected = np.sqrt(ahead * ahead + offsets[n, ray] ** 2)
                place = (bearings[n, p] + offsets[n, ray] / ahead) / beams.step + 0.5
                place -= circle * np.floor(place / circle)
                if not (0.0 <= place < len(beams.ranges) and expected < beams.range_max):
                    continue
                b = int(place)
                reading, m = beams.ranges[b], beams.clusters[b]
                # A shorter reading is as likely with the body as without: something hides it.
                ratio = PASSING if reading > expected else 1.0
                if m >= 0 and abs(reading - expected) < 5.0 * sigmas[n]:
                    hit, claim = causes(reading, expected, model)[0], claims[n, m]
                    _, blocked, spurious = causes(reading, beams.range_max, model)
                    other = (1.0 - claim) * (blocked + spurious) + claim * peak
                    own = beams.weights[b] * (1.0 - claim) * hit / other
                    ratio += own
                    if own / UNCLAIMED > best:
                        best, labels[n, p] = own / UNCLAIMED, m
                product *= ratio
            ratios[n, p] = product ** (min(width / (distance * beams.step), most) / RAYS)
    return ratios, labels
