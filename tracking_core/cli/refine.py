"""`keepsight refine`."""

from argparse import Namespace
from time import perf_counter

import numpy as np

from tracking_core.cli.console import Progress, print_summary
from tracking_core.cli.running import tell
from tracking_core.errors import SettingsError
from tracking_core.recordings.runs.boxes import restore_boxes
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.recordings.runs.reader import StoredRun
from tracking_core.recordings.tables.sighting_table import read_sightings
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.settings import Settings, flatten, parse_overrides, read_config
from tracking_core.smoothing.refinement import Options, Refinement
from tracking_core.smoothing.sightings import Reports
from tracking_core.smoothing.smoothers.uncertain_times import Estimator
from tracking_core.trackers.attributes import AttributeEstimator


def run(arguments: Namespace) -> None:
    """Refine a run folder into a new one."""
    stored = StoredRun.open(arguments.run)
    configured = read_config(arguments.config) if arguments.config else {}
    given = flatten(parse_overrides(arguments.set))
    settings = stored.settings_with(configured | given)
    reports, learn = _reports(arguments, settings), "motion.noise" not in given
    with Progress(2 * stored.count, "frames") as progress:
        frames = []
        for frame in stored.frames():
            frames.append(frame)
            progress.advance()
        folder = RunFolder(
            arguments.out,
            settings,
            not arguments.no_report,
            title=f"{stored.title}, refined",
            cutoff=stored.cutoff or 1.0,
            source=stored.path,
            fps=restore_boxes(stored, frames),
            refined=arguments.method,
        )
        refinement = Refinement(
            Options(settings, arguments.method, learn, reports),
            lambda notice: tell([notice], folder, progress),
        )
        attributes = AttributeEstimator(lambda _: None, np.inf)  # `track` gave the notices.
        numbers = {(each.source, each.observation.stamp): k for k, each in enumerate(frames, 1)}
        with folder:
            start, busy, number = perf_counter(), 0.0, 1
            for frame in attributes.in_hindsight(refinement.frames(frames)):
                busy += perf_counter() - start
                # A frame that is added for a sighting shares the number of the one before it.
                number = numbers.get((frame.source, frame.observation.stamp), number)
                folder.add_frame(frame, 1e3 * busy / len(frames), number)
                progress.advance()
                start = perf_counter()
            for timing in sorted(refinement.timings):
                folder.add_sighting(*timing)
            if stored.cutoff:
                _copy_truth(stored, folder)
    print_summary(folder.summary, folder.path)


def _reports(arguments: Namespace, settings: Settings) -> Reports | None:
    if arguments.sightings is None:
        if arguments.estimator or arguments.ordered:
            raise SettingsError("--estimator and --ordered are about sightings. Give --sightings.")
        return None
    table = read_sightings(arguments.sightings)
    sigmas = table.sigmas
    if sigmas is None:
        sigmas = np.full(len(table.lines), settings.detections.sigma)
    estimator: Estimator = arguments.estimator or "mmse"
    columns = table.places, table.windows, sigmas, table.lines, table.ids
    return Reports(*columns, estimator, arguments.ordered)


def _copy_truth(stored: StoredRun, folder: RunFolder) -> None:
    if (path := stored.path / "truth.csv").is_file() and len(truth := read_tracks(path)):
        truth = truth[truth[:, 0].argsort(kind="stable")]
        for rows in np.split(truth, np.flatnonzero(np.diff(truth[:, 0])) + 1):
            folder.add_truth(float(rows[0, 0]), rows[:, 1].astype(int), rows[:, 2:])
