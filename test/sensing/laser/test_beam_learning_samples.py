from dataclasses import replace

import numpy as np
import pytest
from room_scene import WALLS

from tracking_core.errors import InputError
from tracking_core.sensing.laser.beam_learning import maximum_likelihood
from tracking_core.sensing.laser.beam_learning_samples import beam_samples
from tracking_core.simulation.raycast import circles, simulate_scan
from tracking_core.simulation.scene import ScannerScene

NOISE = 0.01
PILLARS = [[2.0, y, 0.15] for y in (-2.0, -1.0, 1.0, 2.0)]


def record(pose=lambda step: (0, 0, 0), people=lambda step: [], beams=lambda step: 360):
    rng = np.random.default_rng(0)
    return [
        simulate_scan(
            ScannerScene(beams=beams(step), noise=NOISE),
            step / 10,
            np.array(pose(step), float),
            WALLS,
            circles(np.array(PILLARS + people(step))),
            rng,
        )
        for step in range(100)
    ]


def fitted(scans):
    samples = beam_samples(scans)
    return maximum_likelihood(samples.readings, samples.expected, samples.range_max)


def test_walkers_count_as_occlusion_and_leave_sigma_alone():
    empty = fitted(record())
    busy = fitted(record(people=lambda step: [[1.0, -2.5 + 0.06 * step, 0.2]]))
    assert (empty.sigma, busy.sigma) == pytest.approx((NOISE, NOISE), rel=0.03)
    assert empty.occlusion < 0.005 < 0.1 < busy.occlusion
    assert max(empty.random, busy.random) < 1e-3


def test_edges_seldom_returns_and_someone_who_stood_for_long_are_left_out():
    rng = np.random.default_rng(1)
    scans = record(people=lambda step: [[1.2, 0.0, 0.25]] * (step < 70))
    edges = np.flatnonzero(np.abs(np.diff(scans[-1].ranges)) > 1.0)
    for scan in scans:
        scan.ranges[np.r_[edges, edges + 1]] += rng.normal(0, 3 * NOISE, 2 * len(edges))
        scan.ranges[:90] += np.where(rng.random(90) < 0.5, rng.normal(0, 2 * NOISE, 90), np.inf)
    fit = fitted(scans)
    assert fit.sigma == pytest.approx(NOISE, rel=0.03)
    assert fit.random < 1e-3


def test_beams_are_matched_by_bearing_and_malformed_scans_skipped():
    scans = record(beams=lambda step: 1080 if step % 4 == 0 else 360)
    for step in range(1, 100, 4):
        scan = scans[step]
        scans[step] = replace(
            scan,
            angle_min=-scan.angle_min,
            angle_increment=-scan.angle_increment,
            ranges=scan.ranges[::-1],
        )
    scans += [replace(scans[0], angle_increment=1e30), replace(scans[0], ranges=np.empty(0))]
    fit = fitted(scans)
    assert fit.sigma == pytest.approx(NOISE, rel=0.03)
    assert fit.random < 1e-3


@pytest.mark.parametrize(
    "pose",
    [
        lambda step: (0.005 * step, 0, 0),
        lambda step: (0, 0, 0.05 * step),
        lambda step: (0, 0, 0.3 * (step > 80)),
    ],
    ids=["creeping", "spinning", "bumped"],
)
def test_a_scanner_that_moves_is_refused(pose):
    with pytest.raises(InputError, match="scanner moves"):
        beam_samples(record(pose))


def test_too_few_scans_or_returns_are_refused():
    scans = record()
    with pytest.raises(InputError, match="only 5 usable scans"):
        beam_samples(scans[:5])
    with pytest.raises(InputError, match="Only 0 beams"):
        beam_samples([replace(scan, ranges=np.full(360, np.inf)) for scan in scans])
