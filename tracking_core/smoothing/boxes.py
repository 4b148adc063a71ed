"""A camera's boxes for refined tracks, made from those of the causal ones."""

import cv2
import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.datatypes import Tracks
from tracking_core.geometry.transforms import mapped
from tracking_core.sensing.camera.observer import VAGUE
from tracking_core.sensing.intake.tf_filter import PIXELS
from tracking_core.smoothing.measurements import RunMeasurements, paths_of

BRIDGE = 0.5
"""Seconds from a known box for which one is guessed, where positions say nothing of the image."""
MISFIT = 0.1
"""Fraction of a box's height by which a fixed camera's homography may miss its foot."""


class BoxInterpolator:
    """One camera. A box keeps its offset from where the image shows the track's position."""

    def __init__(self, run: RunMeasurements, owners: Ints, source: str) -> None:
        self._ends = {number: run.times[path[-1]] for number, path in paths_of(owners).items()}
        columns = [np.empty((0, 10))]
        for k, frame in enumerate(run.frames):
            if frame.source == source and frame.boxes is not None:
                own = np.arange(run.starts[k], run.starts[k + 1])
                own = own[(run.owners[own] > 0) & (owners[own] > 0)]
                rows = frame.tracks.ids.searchsorted(run.owners[own])
                places = frame.tracks.states[rows, :2], run.positions[own]
                head = owners[own], run.times[own]
                columns.append(np.column_stack([*head, *places, frame.boxes[rows]]))
        table = np.vstack(columns)
        table = table[np.isfinite(table).all(axis=1)]
        table = table[table[:, 0].argsort(kind="stable")]
        self._ids, self._times, self._boxes = table[:, 0], table[:, 1], table[:, 6:]
        self._low = self._boxes[:, :2].min(0, initial=0.0)
        self._high = self._boxes[:, 2:].max(0, initial=0.0)
        in_pixels = run.frames[0].fixed_frame == PIXELS
        self._homography = np.eye(3) if in_pixels else _fit(table[:, 2:4], self._boxes)
        self._offsets, loose = (self._boxes - self._shown(table[:, i : i + 2]) for i in (2, 4))
        # What bends and turns is boxed by its own pixels, which smoothing has no say in.
        same = indices(np.diff(self._ids) == 0)
        jitter = [np.abs(each[same + 1] - each[same]).sum() for each in (self._offsets, loose)]
        self._rigid = self._homography is not None and jitter[0] <= jitter[1]

    def boxes(self, tracks: Tracks) -> Floats:
        """(N, 4), as in Frame."""
        boxes, shown = np.full((len(tracks), 4), np.nan), self._shown(tracks.states[:, :2])
        known, near = np.zeros((2, len(tracks)), bool)
        for row, number in enumerate(tracks.ids.tolist()):
            first, last = self._ids.searchsorted([number, number + 0.5])
            if first == last or tracks.stamp > self._ends[number]:
                continue
            after = min(first + self._times[first:last].searchsorted(tracks.stamp), last - 1)
            pair = [max(after - 1, first), after]
            (start, end), offsets = self._times[pair], self._offsets[pair]
            fraction = np.clip((tracks.stamp - start) / (end - start), 0, 1) if end > start else 1.0
            boxes[row] = shown[row] + offsets[0] + fraction * (offsets[1] - offsets[0])
            known[row] = end == tracks.stamp
            near[row] = min(abs(tracks.stamp - start), abs(tracks.stamp - end)) <= BRIDGE
            if known[row] and not self._rigid:
                boxes[row] = self._boxes[after]
        if self._homography is not None:
            sigmas = np.linalg.cholesky(tracks.covariances[:, :2, :2] + 1e-12 * np.eye(2))
            moves = [self._shown(tracks.states[:, :2] + sigmas[:, :, i]) - shown for i in (0, 1)]
            near = (np.hypot(*moves)[:, :2] < VAGUE * (boxes[:, 2:] - boxes[:, :2])).all(axis=1)
        centres = 0.5 * (boxes[:, :2] + boxes[:, 2:])
        inside = ((centres > self._low) & (centres < self._high)).all(axis=1)
        return np.where((known | (near & inside))[:, None], boxes, np.nan)

    def _shown(self, places: Floats) -> Floats:
        """The pixel of each of `places` (N, 2), once for each corner of a box. 0 if unknown."""
        if self._homography is None:
            return np.zeros((len(places), 4))
        return np.tile(mapped(self._homography, places), 2)


def _fit(places: Floats, boxes: Floats) -> Floats | None:
    """The homography from the ground to the feet of the boxes, if the camera held still."""
    if len(places) < 20:
        return None
    feet, centre = np.column_stack([boxes[:, ::2].mean(axis=1), boxes[:, 3]]), places.mean(axis=0)
    found = cv2.findHomography(places - centre, feet)[0]
    if found is None:
        return None
    found = found @ np.array([[1.0, 0.0, -centre[0]], [0.0, 1.0, -centre[1]], [0.0, 0.0, 1.0]])
    misfits = np.hypot(*(mapped(found, places) - feet).T) / (boxes[:, 3] - boxes[:, 1])
    return np.asarray(found) if np.isfinite(misfits).all() and np.median(misfits) < MISFIT else None
