"""Detectors' scores, on whatever scale a file gives them, as confidences from 0 to 1."""

import numpy as np

from tracking_core.arrays import Floats

MAX_MARGIN = 10.0
"""Classifiers' margins and log-odds stay below this, and the best of some percentages does not."""


def confidences(scores: Floats, notes: list[str]) -> Floats | None:
    """All of a file's `scores` (N,) from 0 to 1, or None if they say nothing. Adds to `notes`.

    NaN marks a missing score, as does -1 where no other is negative. Those get the median.
    """
    missing = np.isnan(scores)
    if not ((scores < 0) & (scores != -1)).any():
        missing |= scores == -1
    given = scores[~missing]
    if not len(given) or given.min() == given.max():
        if not np.isnan(scores).all():
            notes.append("The scores are all the same, so they are not used.")
        return None
    low, high = given.min(), given.max()
    span = f"The scores run from {low:g} to {high:g}, so they are"
    if low >= 0 and high <= 1:
        mapped = scores
    elif low >= 0 and MAX_MARGIN < high <= 100:
        notes.append(f"{span} taken as percentages.")
        mapped = scores / 100
    elif max(-low, high) <= MAX_MARGIN:
        notes.append(f"{span} taken as log-odds: 0 is a confidence of 0.5.")
        mapped = 1 / (1 + np.exp(-scores))
    else:
        notes.append(f"{span} not used. Scale them from 0 to 1.")
        return None
    if missing.any():
        notes.append(f"Detections without a score ({missing.sum()}) get the median of the others.")
    return np.where(missing, np.median(mapped[~missing]), mapped)
