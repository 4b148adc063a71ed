"""Sightings at uncertain times, matched to the tracks of a run and taken into them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tracking_core.common.arrays import Floats, Ints, indices
from tracking_core.errors import InputError
from tracking_core.geometry.gaussians import updated
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.methods import lifetime
from tracking_core.smoothing.overrides import Segment
from tracking_core.smoothing.run_statistics import RunStatistics, measured_along
from tracking_core.smoothing.smoothers.chain import smoothed
from tracking_core.smoothing.smoothers.uncertain_times import Estimator, Sighting, UncertainTimes

FEWEST_STEPS, MOST_STEPS = 50, 400
"""Times that are tried in one window."""
GATE = 5.0
"""Standard deviations from a track within which a sighting with no id may be of it."""


@dataclass(frozen=True)
class Reports:
    """I sightings: `places` (I, 2), each made some time in its row of `windows` (I, 2)."""

    places: Floats
    windows: Floats
    sigmas: Floats
    lines: Ints
    """Where each stands in the user's file."""
    ids: Ints | None = None
    """The causal track that each is of."""
    estimator: Estimator = "mmse"
    ordered: bool = False

    def lacking(self, stamps: Floats) -> Floats:
        """Times to add to the rising `stamps`, so that each window is finely covered."""
        first, last = stamps[[0, -1]]
        for low, high in sorted(np.clip(self.windows, first, last).tolist(), key=np.ptp):
            grid, spacing = np.linspace(low, high, FEWEST_STEPS, retstep=True)
            after = stamps.searchsorted(grid)
            gaps = np.minimum(stamps[after] - grid, np.abs(grid - stamps[after - 1]))
            stamps = np.union1d(stamps, grid[gaps > 0.75 * spacing + 1e-6])
        return stamps


class Timing(NamedTuple):
    """When the sighting of one line was made, and of which track."""

    line: int
    track: int
    stamp: float
    sigma: float


class SightingFusion:
    """Takes `reports` into the tracks of `owners`, and says by `tell` which it cannot use."""

    def __init__(
        self, run: RunMeasurements, stats: RunStatistics, owners: Ints, tell: Callable[[str], None]
    ) -> None:
        self._run, self._stats, self._owners, self._tell = run, stats, owners, tell
        self._paths = paths_of(owners)
        self._lives = {n: run.times[path[[0, -1]]] for n, path in self._paths.items()}
        self._bases: dict[int, Segment] = {}
        self.timings: list[Timing] = []

    def segments(self, reports: Reports) -> dict[int, tuple[Segment, Segment]]:
        """By id, the segment of each sighted track: without the sightings, and with them."""
        matched: dict[int, dict[int, Sighting]] = {}
        for i in range(len(reports.lines)):
            options = {
                number: self._sighting(reports, i, number) for number in self._of(reports, i)
            }
            fits = {number: self._fit(number, each) for number, each in options.items()}
            if reports.ids is None:
                fits = {number: fit for number, fit in fits.items() if fit[1] < GATE**2}
            if fits:
                best = max(fits, key=fits.__getitem__)
                matched.setdefault(best, {})[int(reports.lines[i])] = options[best]
                if fits[best][1] > GATE**2:
                    self._tell(
                        f"The sighting in line {reports.lines[i]} lies far from its track. "
                        "Check its place, its id and its sigma."
                    )
        return {number: self._estimate(number, own, reports) for number, own in matched.items()}

    def _of(self, reports: Reports, i: int) -> Sequence[int]:
        """The tracks that live in the window; with an id, the one that goes on from that track."""
        run, (low, high) = self._run, reports.windows[i]
        living = [number for number, (a, b) in self._lives.items() if a <= high and b >= low]
        if reports.ids is None:
            return living
        own = indices((run.owners == reports.ids[i]) & np.isin(self._owners, living))
        nearest = own[np.abs(run.times[own] - 0.5 * (low + high)).argsort()[:1]]
        return list(map(int, self._owners[nearest]))

    def _base(self, number: int) -> Segment:
        if number not in self._bases:
            scans, chain, taken = lifetime(self._run, self._stats, self._paths[number])
            result = smoothed(chain, measured_along(self._run, taken))
            self._bases[number] = Segment.of(int(scans[0]), result.means, result.covariances)
        return self._bases[number]

    def _sighting(self, reports: Reports, i: int, number: int) -> Sighting:
        first, means, _ = self._base(number)
        stamps, (low, high) = self._run.stamps[first : first + len(means)], reports.windows[i]
        steps = indices((stamps >= low) & (stamps <= high))
        if not len(steps):
            steps = np.abs(stamps - 0.5 * (low + high)).argmin()[None]
        steps = steps[np.unique(stamps[steps], return_index=True)[1]]
        steps = steps[:: -(-len(steps) // MOST_STEPS)]
        widths = np.gradient(stamps[steps]) if len(steps) > 1 else np.full(1, 1e-9)
        # Between two times that are tried, the target moves on.
        smear = (np.square(means[steps, 2:]).sum(axis=1) * widths**2).mean() / 24.0
        noise = (reports.sigmas[i] ** 2 + smear) * np.eye(2)
        return Sighting(reports.places[i], noise, steps, np.log(widths / widths.sum()))

    def _fit(self, number: int, sighting: Sighting) -> tuple[float, float]:
        """The log likelihood, and the least squared Mahalanobis distance."""
        _, means, covariances = self._base(number)
        (value, noise, steps, priors), own_covariances = sighting, covariances[sighting.steps]
        logs = updated(means[steps], own_covariances, value, noise)[2]
        volumes = np.linalg.slogdet(2.0 * np.pi * (own_covariances[:, :2, :2] + noise))[1]
        return float(np.logaddexp.reduce(logs + priors)), float((-2.0 * logs - volumes).min())

    def _estimate(
        self, number: int, sightings: dict[int, Sighting], reports: Reports
    ) -> tuple[Segment, Segment]:
        earliest = 0
        for line, each in sightings.items() if reports.ordered else ():
            if each.steps[-1] < earliest:
                raise InputError(
                    f"The sighting in line {line} cannot have come after those above it. "
                    "Correct its window, or leave out --ordered."
                )
            earliest = each.steps[each.steps.searchsorted(earliest)]
        scans, chain, taken = lifetime(self._run, self._stats, self._paths[number])
        measured = measured_along(self._run, taken)
        problem = UncertainTimes(chain, measured, [*sightings.values()], reports.ordered)
        means, covariances, steps, posteriors = problem.estimate(reports.estimator)
        stamps = self._run.stamps[scans]
        for (line, each), step, posterior in zip(sightings.items(), steps, posteriors, strict=True):
            sigma = np.sqrt(posterior @ (stamps[each.steps] - stamps[step]) ** 2)
            self.timings.append(Timing(line, number, float(stamps[step]), float(sigma)))
        return self._base(number), Segment.of(int(scans[0]), means, covariances)
