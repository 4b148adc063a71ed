"""`keepsight score`."""

import json
import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from tracking_core.cli.console import counted, printable
from tracking_core.cli.score_text import comparison_lines, conditions, single_lines
from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError, SettingsError
from tracking_core.metrics.scoring import Evaluation, Rules, evaluate_boxes, evaluate_points
from tracking_core.recordings.tables import motchallenge
from tracking_core.recordings.tables.table import read_tracks
from tracking_core.recordings.videos.video import MAX_FPS, MIN_FPS
from tracking_core.report.score_plot import check_plot_path, write_plot

IOU = 0.5
TRUTH_NAMES = ("truth.csv", "gt.txt", "gt/gt.txt")


@dataclass(frozen=True)
class _File:
    """`rows` of a MOTChallenge file if `boxes`, else of t, id, x, y."""

    path: Path
    rows: Floats
    boxes: bool


def run(arguments: Namespace) -> None:
    """Print the scores of one or more tables of tracks against the truth, and perhaps plot them."""
    rules, by_overlap = _rules(arguments), arguments.cutoff is None
    if arguments.plot:
        check_plot_path(arguments.plot)
    truth = _read(_within(arguments.truth, TRUTH_NAMES), as_truth=True)
    inside = ("mot.txt", "tracks.csv") if truth.boxes else ("tracks.csv",)
    runs, kinds = [], set()
    for given in arguments.tracks:
        tracks = _read(_within(given, inside), as_truth=False, boxes_expected=truth.boxes)
        kinds.add(tracks.boxes)
        if truth.boxes and len(kinds) > 1:
            raise SettingsError(
                "Boxes and points are scored at different times, so they cannot share a table. "
                "Give all tracks as MOTChallenge files, or all as t,id,x,y."
            )
        evaluation = _evaluate(truth, tracks, rules, by_overlap, arguments.fps)
        _explain(evaluation, tracks, rules)
        runs.append((printable(str(given)), evaluation))
    if arguments.fps is not None and kinds == {truth.boxes}:
        _say("--fps is not used: the files all count frames, or all seconds.")
    if arguments.plot:
        heading = conditions(runs[0][1].score, by_overlap)
        write_plot(arguments.plot, heading, runs, rules, frames=truth.boxes and True in kinds)
        _say(f"Plot: {arguments.plot}")
    scores = [(name, evaluation.score) for name, evaluation in runs]
    if arguments.json:
        named = [{"tracks": name, **score.as_dict()} for name, score in scores]
        print(json.dumps(named if len(scores) > 1 else scores[0][1].as_dict(), indent=2))
    elif len(scores) > 1:
        print("\n".join(comparison_lines(scores, by_overlap)))
    else:
        print("\n".join(single_lines(scores[0][1], by_overlap)))


def _rules(arguments: Namespace) -> Rules:
    iou, fps = IOU if arguments.iou is None else arguments.iou, arguments.fps
    if not 1e-6 <= iou <= 1 - 1e-6:
        raise SettingsError(f"--iou cannot be {iou:g}. Give a share above 0 and below 1.")
    if fps is not None and not MIN_FPS <= fps <= MAX_FPS:
        raise SettingsError(f"--fps cannot be {fps:g}. Give {MIN_FPS:g} to {MAX_FPS:g}.")
    cutoff = 1 - iou if arguments.cutoff is None else arguments.cutoff
    return Rules(cutoff, arguments.order, arguments.switch_cost, arguments.solver)


def _within(path: Path, names: tuple[str, ...]) -> Path:
    """A folder stands for the first of `names` in it."""
    if not path.is_dir():
        return path
    for name in names:
        if (path / name).is_file():
            return path / name
    raise InputError(f"{path} holds no {' or '.join(names)}. Give a run folder or a file.")


def _read(path: Path, as_truth: bool, boxes_expected: bool = False) -> _File:
    if not (motchallenge.holds_boxes(path) or (boxes_expected and motchallenge.is_blank(path))):
        return _File(path, read_tracks(path), boxes=False)
    rows = motchallenge.read_labelled(path, as_truth)
    if len(rows) and rows[:, 0].min() == 0:
        _say(f"{path} counts frames from 0, and MOTChallenge from 1. Check that the files agree.")
    return _File(path, rows, boxes=True)


def _evaluate(
    truth: _File, tracks: _File, rules: Rules, by_overlap: bool, fps: float | None
) -> Evaluation:
    if truth.boxes and tracks.boxes:
        evaluation = evaluate_boxes(truth.rows, tracks.rows, rules, by_overlap)
        frames, labelled = tracks.rows[:, 0], truth.rows[:, 0]
        if outside := int(((frames < labelled.min()) | (frames > labelled.max())).sum()):
            rows = counted(outside, "row")
            _say(f"Counted as false: {rows} of {tracks.path} before or after all of the truth.")
        return evaluation
    if by_overlap:
        raise SettingsError(
            f"{(tracks if truth.boxes else truth).path} holds points, not boxes. Give --cutoff, "
            "the greatest distance at which a track matches a target, such as 0.5 for people."
        )
    return evaluate_points(_points(truth, fps), _points(tracks, fps), rules)


def _points(file: _File, fps: float | None) -> Floats:
    if not file.boxes:
        return file.rows
    if not (rate := fps or motchallenge.sequence_rate(file.path.parent)):
        raise SettingsError(
            f"{file.path} is read as MOTChallenge boxes, by frame, and the other file is in "
            "seconds. Give --fps or, if it holds points, the header t,id,x,y."
        )
    _say(f"Using the centres of the boxes in {file.path}, at {rate:g} frames per second.")
    return motchallenge.centre_rows(file.rows, rate)


def _explain(evaluation: Evaluation, tracks: _File, rules: Rules) -> None:
    if unscored := evaluation.score.unscored:
        advice = " Check that both files use the same clock." * (unscored == len(tracks.rows))
        rows = counted(unscored, "track row")
        _say(f"Not scored: {rows} of {tracks.path} at times that the truth lacks.{advice}")
    if evaluation.trajectory is None:
        advice = ", or use --solver auto" * (rules.solver in ("lp", "exact"))
        _say(f"The trajectory metric of {tracks.path} is too tangled. Lower the cut-off{advice}.")


def _say(notice: str) -> None:
    print(printable(notice), file=sys.stderr)
