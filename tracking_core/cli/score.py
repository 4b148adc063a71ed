"""`keepsight score`."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from tracking_core.cli.console import counted, score_lines
from tracking_core.metrics.scoring import score
from tracking_core.recordings.tables import read_tracks


def run(arguments: Namespace) -> None:
    """Print the score of one table against another."""
    truth = read_tracks(_table(arguments.truth, "truth.csv"))
    tracks = read_tracks(_table(arguments.tracks, "tracks.csv"))
    result = score(truth, tracks, arguments.cutoff)
    if result.unscored:
        advice = " Check that both files use the same clock." * (result.unscored == len(tracks))
        rows = counted(result.unscored, "track row")
        print(f"Not scored: {rows} at times that the truth lacks.{advice}", file=sys.stderr)
    scores = result.as_dict()
    print(json.dumps(scores, indent=2) if arguments.json else "\n".join(score_lines(scores)))


def _table(path: Path, name: str) -> Path:
    """A run folder stands for its table."""
    return path / name if path.is_dir() else path
