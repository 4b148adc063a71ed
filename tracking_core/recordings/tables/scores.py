"""Detectors' scores, on whatever scale a file gives them, as confidences from 0 to 1."""

from collections.abc import Callable, Iterable

import numpy as np

from tracking_core.common.arrays import Floats

MAX_MARGIN = 10.0
"""Classifiers' margins and log-odds stay below this, and the best of some percentages does not."""
SAMPLE = 200_000
"""Scores, evenly spread over a longer file, of which the median is taken."""


def confidence_scale(
    blocks: Iterable[Floats], count: int, notes: list[str]
) -> Callable[[Floats], Floats] | None:
    """What turns a file's scores into confidences, or None if they say nothing. Adds to `notes`.

    `blocks` hold all `count` of them. NaN marks a missing score, as does -1 where no other is
    negative. Those get the median.
    """
    low, high, missing, marks = np.inf, -np.inf, 0, 0
    stride, sample = count // SAMPLE + 1, [np.empty(0)]
    for scores in blocks:
        absent, marked = np.isnan(scores), scores == -1
        missing, marks = missing + int(absent.sum()), marks + int(marked.sum())
        given = scores[~(absent | marked)]
        low, high = given.min(initial=low), given.max(initial=high)
        sample.append(given[::stride].copy())
    mark = -1.0 if low >= 0 else np.nan
    if low >= 0:
        missing += marks
    elif marks:
        low, high = min(low, -1.0), max(high, -1.0)
        sample.append(np.full(marks // stride, -1.0))
    if not low < high:
        if marks or low == high:
            notes.append("The scores are all the same, so they are not used.")
        return None
    if (mapped := _mapping(low, high, notes)) is None:
        return None
    if missing:
        notes.append(f"Detections without a score ({missing}) get the median of the others.")
    median = np.median(mapped(np.concatenate(sample)))
    return lambda scores: np.where(np.isnan(scores) | (scores == mark), median, mapped(scores))


def _mapping(low: float, high: float, notes: list[str]) -> Callable[[Floats], Floats] | None:
    span = f"The scores run from {low:g} to {high:g}, so they are"
    if low >= 0 and high <= 1:
        return lambda scores: scores
    if low >= 0 and MAX_MARGIN < high <= 100:
        notes.append(f"{span} taken as percentages.")
        return lambda scores: scores / 100
    if max(-low, high) <= MAX_MARGIN:
        notes.append(f"{span} taken as log-odds: 0 is a confidence of 0.5.")
        return lambda scores: 1 / (1 + np.exp(-scores))
    notes.append(f"{span} not used. Scale them from 0 to 1.")
    return None
