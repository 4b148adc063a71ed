"""Steps shared by the commands that run a tracker."""

from collections.abc import Iterable

from tracking_core.cli.console import Progress
from tracking_core.errors import InputError
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.runs.folder import RunFolder

LOADING = "Loading kernels"


def warm_up(pipeline: Pipeline, progress: Progress, cameras: bool = True) -> None:
    """Load the kernels outside the timed frames, and say why nothing moves meanwhile."""
    progress.doing(LOADING)
    pipeline.warm_up(cameras)
    progress.doing()


def tell(notices: Iterable[str], folder: RunFolder, progress: Progress) -> None:
    """Print notices and keep them with the run."""
    for notice in notices:
        progress.say(notice)
        folder.add_notice(notice)


def finish(pipeline: Pipeline, folder: RunFolder, progress: Progress) -> None:
    """End the input: record drops and what was learned. Raises InputError if nothing was used."""
    if not folder.frames:
        worst = max(pipeline.problems, key=lambda name: pipeline.dropped.get(name, 0), default=None)
        reason = f"{worst}: {pipeline.problems[worst]}" if worst else "Give a longer input."
        raise InputError(f"No reading could be used, so nothing was written. {reason}")
    folder.set_dropped(pipeline.dropped, pipeline.problems)
    progress.doing("Writing the run folder")
    folder.add_smoothed(pipeline.flush_smoothed())
    if flow := pipeline.flow:
        folder.add_field(flow, pipeline.save_field)
    if pipeline.has_background:
        folder.add_background(pipeline.save_background)
