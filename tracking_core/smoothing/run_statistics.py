"""What a whole run shows of its targets: how they move, come and go, and hide.

Gaps are counted in a histogram, births and deaths by a Gaussian kernel, and clutter in a grid.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.geometry.neighbours import within
from tracking_core.motion.model import MotionModel
from tracking_core.motion.settings import MotionSettings
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.motion_model import (
    FACTORS,
    FittedMotion,
    best_factor,
    least_noise,
    longest_paths,
    vague_variances,
)
from tracking_core.smoothing.smoothers.chain import (
    Chain,
    Measured,
    filtered,
    smoothed,
    steady_chain,
)

SAMPLE = 20_000
"""Detections to which constant velocity is fitted."""
VAGUE = 10.0
"""Multiple of the typical speed that is as good as unknown."""
NEARBY = 5.0
"""Radii within which places are alike, or the way that a target goes in three frames if more."""
LOCAL = 0.7
"""Fraction of the births and deaths that happen near others, as at doors."""
BLOCK = 10_000
GAP_BINS = 1.5 * 2.0 ** np.arange(24)
"""In frames."""


def gap_bins(run: RunMeasurements, seconds: Floats) -> Ints:
    """Which of the GAP_BINS each of these times falls in."""
    return np.asarray(GAP_BINS[:-1].searchsorted(seconds / run.period))


def chain_along(
    run: RunMeasurements, path: Ints, stamps: Floats, sigmas: Floats, speed: float
) -> Chain:
    """The dynamics at `stamps` (K,) of a target that starts near the first cluster of `path`.

    `sigmas` (K, 2) is its motion noise, and `speed` (m/s) how fast it may be at first.
    """
    variances = vague_variances(run, path[0], speed)
    return steady_chain(stamps, run.positions[path[0]], variances, sigmas**2)


def measured_along(run: RunMeasurements, path: Ints) -> Measured:
    """One step for each cluster, or for each -1, which is a miss."""
    return Measured(path >= 0, run.positions[path], run.noise[path])


@dataclass(frozen=True)
class RunStatistics:
    """Learned from the causal tracks."""

    noise: float
    """As motion.noise, for constant velocity."""
    speed: float
    """Root mean square of each component of the velocity, m/s."""
    gaps: Floats
    """The probability that the next detection comes in any one frame of each of the GAP_BINS."""
    longer: Floats
    """The probability that it comes in that bin or a later one."""
    clutter: Floats
    """(M,): false clusters in one frame and one unit of area, about each cluster."""
    nearby: float
    ends: Floats
    """(E, 3): x, y and time of each birth and death that the run's own ends do not explain."""
    detections: int
    longest: float
    """Seconds for which a target may go unseen."""
    known: Floats
    """(M,): the `_birth_density` that have been asked for, else NaN."""
    motion: FittedMotion | None
    """The run's motion model, unless constant velocity is used."""

    @classmethod
    def learn(
        cls,
        run: RunMeasurements,
        motion: MotionSettings,
        model: MotionModel | None,
        longest: float,
        fit: bool,
    ) -> "RunStatistics":
        """Without `fit`, the motion noise is the one that is set."""
        paths = list(paths_of(run.owners).values())
        noise, speed = _steady_motion(run, motion, fit)
        fitted = None if model is None else FittedMotion(model, run, motion.speed, fit)
        steps = np.concatenate([np.diff(run.times[path]) for path in paths])
        longest = max(longest, float(steps.max(initial=0.0)))
        possible = np.append(0.0, GAP_BINS[:-1]) < longest / run.period
        counts = np.bincount(gap_bins(run, steps), minlength=len(GAP_BINS)) + 1.0 * possible
        masses = np.maximum(counts / counts.sum(), 1e-12)
        widths = np.diff(GAP_BINS, prepend=0.5)
        longer = masses[::-1].cumsum()[::-1]

        scale = float(np.median(run.scales[run.owners > 0]))
        nearby = max(NEARBY * run.radius, 3.0 * run.period * speed * scale)
        first, last = (np.array([path[end] for path in paths]) for end in (0, -1))
        margin = max(1.0, 3.0 * run.period)
        born = first[run.times[first] > run.stamps[0] + margin]
        ended = np.append(born, last[run.times[last] < run.stamps[-1] - margin])
        ends = np.column_stack([run.positions[ended], run.times[ended]])
        clutter = _clutter(run, nearby)
        gaps, count, known = masses / widths, len(steps) + 1, np.full(len(clutter), np.nan)
        return cls(noise, speed, gaps, longer, clutter, nearby, ends, count, longest, known, fitted)

    def birth_intensities(self, run: RunMeasurements, clusters: Ints) -> Floats:
        """First detections per frame and unit of area: of new targets, and of those long hidden."""
        frames, since = run.frame_count, run.times[clusters] - run.stamps[0]
        hidden = self.detections / run.area * self.longer[gap_bins(run, since)]
        return np.asarray((self._birth_density(run, clusters) + hidden) / frames)

    def end_probabilities(self, run: RunMeasurements, clusters: Ints) -> tuple[Floats, Floats]:
        """The probabilities that each is the last: as its target leaves, as the run ends."""
        left = run.stamps[-1] - run.times[clusters]
        deaths = self._birth_density(run, clusters) * run.area / self.detections
        return deaths, self.longer[gap_bins(run, left)]

    def _birth_density(self, run: RunMeasurements, clusters: Ints) -> Floats:
        """Births, or deaths, per unit of area over the whole run, about each of the `clusters`.

        Those within `longest` seconds are left out: they may be the other end of the same break.
        """
        everywhere = 0.5 * (1.0 + (1.0 - LOCAL) * len(self.ends)) / run.area
        unknown = clusters[np.isnan(self.known[clusters])]
        for own in np.array_split(unknown, len(unknown) // BLOCK + 1):
            places, radii = run.positions[own], np.full(len(own), 3.0 * self.nearby)
            rows, others = within(self.ends[:, :2], places, radii)
            squares = np.square(places[rows] - self.ends[others, :2]).sum(axis=1) / self.nearby**2
            apart = np.abs(self.ends[others, 2] - run.times[own][rows]) > self.longest
            near = np.bincount(rows, apart * np.exp(-0.5 * squares), len(own))
            self.known[own] = everywhere + 0.5 * LOCAL * near / (2.0 * np.pi * self.nearby**2)
        return self.known[clusters]


def _steady_motion(run: RunMeasurements, motion: MotionSettings, fit: bool) -> tuple[float, float]:
    """The process noise and the typical speed, under constant velocity."""
    sample, noise = longest_paths(run, SAMPLE), least_noise(motion)

    def model(path: Ints, noise: float) -> tuple[Chain, Measured]:
        sigmas, stamps = noise * run.scales[path], run.times[path]
        chain = chain_along(run, path, stamps, sigmas, motion.speed)
        return chain, measured_along(run, path)

    if fit:
        logs = ([filtered(*model(path, noise * f)).logs[1:] for f in FACTORS] for path in sample)
        noise *= best_factor(run, map(np.array, logs))
    speeds = [smoothed(*model(path, noise)).means[:, 2:] / run.scales[path] for path in sample]
    return noise, max(float(np.sqrt(np.square(np.concatenate(speeds)).mean())), 0.1 * motion.speed)


def _clutter(run: RunMeasurements, nearby: float) -> Floats:
    """Counted in squares, since flicker and the like keep to their places."""
    spare = indices(run.owners == 0)
    cells = np.floor((run.positions - run.positions[0]) / nearby)
    cells = np.unique(cells[:, 0] + 1j * cells[:, 1], return_inverse=True)[1]
    counts = np.bincount(cells[spare], minlength=cells.max() + 1)[cells]
    everywhere = (1.0 + len(spare)) / run.area
    local = (counts - (run.owners == 0) + 1.0) / (nearby**2 + 1.0 / everywhere)
    return np.asarray(local / run.frame_count)
