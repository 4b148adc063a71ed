"""From the Frames of a causal run to the same Frames with the tracks that hindsight gives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tracking_core.common.arrays import Ints, indices
from tracking_core.datatypes import Clusters, Frame, Observation, PointKind, Tracks
from tracking_core.extent.choice import choose_outline
from tracking_core.motion.settings import ROAD_MODELS
from tracking_core.sensing.detections.points import OpenView
from tracking_core.smoothing.boxes import BoxInterpolator
from tracking_core.smoothing.extension import extended
from tracking_core.smoothing.linking import Linker
from tracking_core.smoothing.measurements import RunMeasurements, gather, paths_of
from tracking_core.smoothing.methods import reassociated
from tracking_core.smoothing.motion_model import smoothing_model
from tracking_core.smoothing.occlusions import occluded_segments
from tracking_core.smoothing.overrides import Overrides
from tracking_core.smoothing.refit import Refit
from tracking_core.smoothing.reporting import Reporter
from tracking_core.smoothing.run_statistics import RunStatistics
from tracking_core.smoothing.sightings import Reports, SightingFusion, Timing
from tracking_core.smoothing.stored_clusters import StoredClusters

if TYPE_CHECKING:
    from tracking_core.settings import Settings

LONGEST_GAP = 1.5
"""Multiple of tracker.max_coast across which tracks are joined."""
SIGHTINGS = "sightings"
"""The source of the frames that are added where a sighting's window has too few."""


@dataclass(frozen=True)
class Options:
    """What to do. With `learn`, motion.noise is only a first guess."""

    settings: "Settings"
    method: str = "auto"
    learn: bool = True
    reports: Reports | None = None


class Refinement:
    """One run's. `tell` hears what was changed, and `timings` grows by each sighting used."""

    def __init__(self, options: Options, tell: Callable[[str], None]) -> None:
        self._options, self._tell = options, tell
        self._last_id = 0
        settings, sighted = options.settings, options.reports is not None
        self._outline = choose_outline(settings, tell)
        self._model = smoothing_model(settings, options.method, sighted, tell)
        self.timings: list[Timing] = []

    def frames(self, causal: Sequence[Frame]) -> Iterator[Frame]:
        """In the order of their stamps. Where time jumps back, each stretch is refined alone."""
        self._last_id = max((int(frame.tracks.ids.max(initial=0)) for frame in causal), default=0)
        jumps = indices(np.diff([frame.tracks.stamp for frame in causal]) < 0.0) + 1
        for first, last in zip([0, *jumps], [*jumps, len(causal)], strict=True):
            yield from self._stretch(self._filled(causal[first:last]))
        if reports := self._options.reports:
            unused = np.setdiff1d(reports.lines, [timing.line for timing in self.timings])
            if len(unused):
                self._tell(
                    f"No track fits {len(unused)} of the sightings, such as that in line "
                    f"{unused[0]}. Check their windows, places, ids and sigmas."
                )

    def _filled(self, causal: Sequence[Frame]) -> list[Frame]:
        frames, reports = list(causal), self._options.reports
        if reports and frames:
            stamps, none = np.unique([frame.observation.stamp for frame in frames]), np.empty(0)
            seen, places = frames[0].observation, np.empty((0, 2))
            blind = OpenView(seen.view.origin, 0.0)
            clusters = Clusters(np.empty(0, np.int64), places, np.empty((0, 2, 2)))
            for stamp in np.setdiff1d(reports.lacking(stamps), stamps).tolist():
                nothing = Observation(
                    stamp, PointKind.DETECTION, places, none, none, none, blind, scale=seen.scale
                )
                tracks = Tracks.empty(stamp)
                frames.append(Frame(SIGHTINGS, frames[0].fixed_frame, nothing, clusters, tracks))
        return sorted(frames, key=lambda frame: frame.observation.stamp)

    def _stretch(self, frames: list[Frame]) -> Iterator[Frame]:
        if not frames:
            return
        settings = self._options.settings
        stored = StoredClusters(frames, settings.extent, self._outline)
        run = gather(frames, stored)
        owners, stats, overrides = run.owners, None, Overrides()
        if owners.any():
            longest = LONGEST_GAP * settings.tracker.max_coast
            stats = RunStatistics.learn(
                run, settings.motion, self._model, longest, self._options.learn
            )
            owners = self._associated(run, stats, overrides)
        refit = Refit(run, stored, settings.extent, settings.motion, owners, stats)
        reporter = Reporter(run, stats, owners, stored.outline, settings.extent, settings.tracker)
        cameras = {frame.source for frame in frames if frame.boxes is not None}
        interpolators = {source: BoxInterpolator(run, owners, source) for source in cameras}
        for k, (frame, states) in enumerate(zip(frames, refit.smoothed(), strict=True)):
            tracks, own = reporter.tracks(k, overrides.apply(k, states)), run.starts[k : k + 2]
            boxes = None if frame.boxes is None else interpolators[frame.source].boxes(tracks)
            clusters = replace(frame.clusters, owners=owners[slice(*own)])
            yield Frame(frame.source, frame.fixed_frame, frame.observation, clusters, tracks, boxes)

    def _associated(self, run: RunMeasurements, stats: RunStatistics, overrides: Overrides) -> Ints:
        """Whose each cluster is. What is learned beyond that goes into the `overrides`."""
        method, reports, owners = self._options.method, self._options.reports, run.owners
        if method == "auto":
            owners = self._relinked(run, stats)
        elif method != "rts":
            owners, segments = reassociated(run, stats, method)
            # A mixture of rough centres would lose to the outline's fit.
            for number, segment in () if run.fitted else segments.items():
                overrides.add(number, segment)
        shifts = {}
        if reports:
            fusion = SightingFusion(run, stats, owners, self._tell)
            shifts = fusion.segments(reports)
            self.timings += fusion.timings
        for number, (without, segment) in shifts.items():
            overrides.add(number, segment, without)
        if method == "auto" and run.has_scanner:
            for number, gaps in occluded_segments(run, stats, owners).items():
                for segment in () if number in shifts else gaps:
                    overrides.add(number, segment)
        return owners

    def _relinked(self, run: RunMeasurements, stats: RunStatistics) -> Ints:
        # On roads, an abrupt change of course is only a junction.
        linker = Linker(run, stats, self._options.settings.motion.model not in ROAD_MODELS)
        owners = linker.relinked(extended(run, stats, run.owners))
        known, dropped = set(paths_of(run.owners)), 0
        for number, path in paths_of(owners).items():
            if linker.track_score(path) < 0.0:
                owners[path], dropped = 0, dropped + 1
            elif number not in known:  # Another stretch of the run may have used its id.
                self._last_id += 1
                owners[path] = self._last_id
        added = np.count_nonzero((owners > 0) & (run.owners == 0))
        self._tell(
            f"Joined {linker.joins}, unswapped {linker.swaps}, cut {linker.cuts} and dropped "
            f"{dropped} tracks, and gave them {added} more detections."
        )
        return owners
