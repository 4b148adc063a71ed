"""What a simulated run came to, in a few metrics, and their spread over many runs."""

from collections.abc import Mapping, Sequence

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.errors import InputError
from tracking_core.metrics.scoring import score
from tracking_core.simulation.loop import AsRecorded, run_loop
from tracking_core.simulation.scenario import Scenario

METRICS = {
    "held": "targets with a track",
    "held_late": "  in the second half",
    "stray": "tracks with no target",
    "gospa": "GOSPA",
    "mota": "MOTA",
    "idf1": "IDF1",
    "switches": "switches",
    "mean_error": "mean error",
    "tracks": "tracks in all",
    "map_error": "map error, 90% under",
}
"""The name of each in files, and in words."""

Outcome = dict[str, float]


def run_outcome(scenario: Scenario, seed: int) -> Outcome:
    """Run one seed, and give those METRICS that apply to it.

    All come from the truth, but for `map_error`, which the planner's information map gives.
    """
    pipeline, surveyed = AsRecorded(scenario.settings), None
    truth: dict[float, Floats] = {}
    tracks: dict[float, Floats] = {}
    for step in run_loop(scenario, seed, pipeline):
        if step.truth is not None:
            truth[step.stamp] = _rows(step.stamp, *step.truth)
        for frame, _ in step.frames:
            found = frame.tracks
            tracks[found.stamp] = _rows(found.stamp, found.ids, found.states[:, :2])
        ground = step.command.ground_map if step.command else None
        if ground is not None and ground.kind == "information" and len(ground.values):
            surveyed = ground.values
    if not tracks:
        reasons = " ".join(pipeline.problems.values()) or "Raise duration."
        raise InputError(f"No reading could be used. {reasons}")
    true, tracked = (np.concatenate(list(table.values())) for table in (truth, tracks))
    outcome: Outcome = {"tracks": len(np.unique(tracked[:, 1]))}
    if len(true):
        outcome |= _scores(true, tracked, scenario.cutoff)
    if surveyed is not None:
        outcome["map_error"] = float(np.quantile(surveyed, 0.9, method="higher"))
    return {name: outcome[name] for name in METRICS if np.isfinite(outcome.get(name, np.nan))}


def spreads(outcomes: Sequence[Mapping[str, float]]) -> dict[str, dict[str, float | None]]:
    """For each metric: the runs that have it, its mean with the standard error, and its range."""
    result: dict[str, dict[str, float | None]] = {}
    for name in METRICS:
        if values := [outcome[name] for outcome in outcomes if name in outcome]:
            count = len(values)
            error = float(np.std(values, ddof=1) / np.sqrt(count)) if count > 1 else None
            result[name] = {
                "runs": count,
                "mean": float(np.mean(values)),
                "standard_error": error,
                "least": min(values),
                "greatest": max(values),
            }
    return result


def _rows(stamp: float, ids: Ints, positions: Floats) -> Floats:
    return np.column_stack([np.full(len(ids), stamp), ids, positions])


def _scores(truth: Floats, tracks: Floats, cutoff: float) -> Outcome:
    whole, half = score(truth, tracks, cutoff), truth[-1, 0] / 2.0
    late = score(truth[truth[:, 0] >= half], tracks[tracks[:, 0] >= half], cutoff)
    return {
        "held": whole.matched / whole.times,
        "held_late": late.matched / late.times,
        "stray": whole.false / whole.times,
        "gospa": whole.gospa,
        "mota": whole.mota,
        "idf1": whole.idf1,
        "switches": whole.switches,
        "mean_error": np.nan if whole.mean_error is None else whole.mean_error,
    }
