import dataclasses

import numpy as np
import pytest
from report_scene import make_frame

from tracking_core.report.records import MAX_POINTS, frame_record


def test_ellipses_give_back_the_covariances():
    rng, frame = np.random.default_rng(0), make_frame(2)
    for _ in range(20):
        roots = rng.normal(size=(2, 4, 4))
        frame.tracks.covariances[:] = roots @ roots.transpose(0, 2, 1)
        rows = frame_record(frame, 0, 0, 0, False, {})["tracks"]
        for row, covariance in zip(rows, frame.tracks.covariances, strict=True):
            major, minor, angle = row[5:8]
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            assert major >= minor
            assert turn @ np.diag([major, minor]) ** 2 @ turn.T == pytest.approx(covariance[:2, :2])


def test_a_dense_frame_is_capped_and_points_keep_their_labels():
    frame, labels = make_frame(2), np.arange(100_000)
    points = np.column_stack([labels, labels]).astype(float)
    frame = dataclasses.replace(
        frame,
        observation=dataclasses.replace(frame.observation, points=points, scenery=points),
        clusters=dataclasses.replace(frame.clusters, labels=labels),
    )
    record = frame_record(frame, 0, 0, 0, True, {})
    assert MAX_POINTS / 2 < len(record["points"]) == len(record["scenery"]) <= MAX_POINTS
    assert np.array_equal(record["points"][:, 0], record["points"][:, 2])
    assert not any(np.shares_memory(array, points) for array in record.values())
