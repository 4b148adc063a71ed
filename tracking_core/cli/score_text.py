"""Scores as text: one run in full, or several in a table."""

from collections.abc import Sequence

from tracking_core.cli.console import counted, score_lines
from tracking_core.metrics.scoring import Score

COLUMNS = {
    "MOTA": "mota",
    "IDF1": "idf1",
    "HOTA": "hota",
    "switches": "switches",
    "error": "mean_error",
    "OSPA": "ospa",
    "GOSPA": "gospa",
    "trajectory": "trajectory",
    "(local.": "trajectory_localisation",
    "missed": "trajectory_missed",
    "false": "trajectory_false",
    "switch)": "trajectory_switch",
}
VISIBLE_GAP = 5e-4


def conditions(score: Score, by_overlap: bool) -> str:
    """The rules, which a figure means nothing without."""
    match = f"IoU {1 - score.cutoff:g}" if by_overlap else f"cut-off {score.cutoff:g}"
    return f"{match}, order {score.order:g}, switch cost {score.switch_cost:g}"


def single_lines(score: Score, by_overlap: bool) -> list[str]:
    """Every figure of one run."""
    heading = f"Score at {conditions(score, by_overlap)}, over {counted(score.times, 'time')}:"
    return [heading, *score_lines(score.as_dict())[1:], *_caveat("These tracks", score)]


def comparison_lines(scores: Sequence[tuple[str, Score]], by_overlap: bool) -> list[str]:
    """A row for each named run, in the order given."""
    rows = [["", *COLUMNS]]
    for name, score in scores:
        rows.append([name, *(_cell(getattr(score, key)) for key in COLUMNS.values())])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        f"Scores at {conditions(scores[0][1], by_overlap)}:",
        *("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows),
        *(line for name, score in scores for line in _caveat(name, score)),
    ]


def _cell(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.3f}"


def _caveat(name: str, score: Score) -> list[str]:
    if (score.trajectory_gap or 0) < VISIBLE_GAP:
        return []
    return [f"{name}: the trajectory metric may be up to {score.trajectory_gap:.3f} lower."]
