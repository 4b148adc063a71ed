"""What a whole run shows of its targets: how they move, come and go, and hide.

The process noise is motion.noise times the f among the FACTORS that maximises

    sum over tracks of max(sum_k ln(N(z_k; H m_k, S_k) / clutter), 0) - (ln f)²

Gaps are counted in a histogram, births and deaths by a Gaussian kernel, and clutter in a grid.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.geometry.neighbours import within
from tracking_core.motion.settings import MotionSettings
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.smoothers.chain import (
    Chain,
    Measured,
    filtered,
    smoothed,
    steady_chain,
)

FACTORS = 2.0 ** np.arange(-2.0, 6.5, 0.5)
"""Multiples of motion.noise that are tried."""
SAMPLE = 20_000
"""Detections on which they are tried."""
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
    start, scales = run.positions[path[0]], run.scales[path[0]]
    variances = np.append(np.full(2, 1e4 * run.noise[path[0]].trace()), (speed * scales) ** 2)
    return steady_chain(stamps, start, variances, sigmas**2)


def measured_along(run: RunMeasurements, path: Ints) -> Measured:
    """One step for each cluster, or for each -1, which is a miss."""
    return Measured(path >= 0, run.positions[path], run.noise[path])


@dataclass(frozen=True)
class RunStatistics:
    """Learned from the causal tracks."""

    noise: float
    """As motion.noise."""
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

    @classmethod
    def learn(
        cls, run: RunMeasurements, motion: MotionSettings, longest: float, fit: bool = True
    ) -> "RunStatistics":
        """Without `fit`, the motion noise is the one that is set."""
        paths = list(paths_of(run.owners).values())
        noise, speed = _motion(run, paths, motion, FACTORS if fit else np.ones(1))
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
        return cls(noise, speed, gaps, longer, clutter, nearby, ends, count, longest, known)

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


def _motion(
    run: RunMeasurements, paths: list[Ints], motion: MotionSettings, factors: Floats
) -> tuple[float, float]:
    longest = [path[: SAMPLE // 10] for path in sorted(paths, key=len, reverse=True)]
    sample = longest[: np.cumsum([len(path) for path in longest]).searchsorted(SAMPLE) + 1]
    least = max(motion.noise, 1e-3 * motion.speed)
    clutter = (1.0 + np.count_nonzero(run.owners == 0)) / run.area / run.frame_count

    def model(path: Ints, noise: float) -> tuple[Chain, Measured]:
        sigmas, stamps = noise * run.scales[path], run.times[path]
        chain = chain_along(run, path, stamps, sigmas, motion.speed)
        return chain, measured_along(run, path)

    def fit(path: Ints, factor: float) -> float:
        """A track that clutter explains as well has no say."""
        logs = filtered(*model(path, least * factor)).logs[1:]
        return max(float((logs - np.log(clutter)).sum()), 0.0)

    fits = [sum(fit(path, factor) for path in sample) - np.log(factor) ** 2 for factor in factors]
    factor = float(factors[np.argmax(fits)])
    # Rough centres hide the small turns that an outline's fit will show.
    noise = least * (max(factor, factor**0.5) if run.fitted else factor)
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
