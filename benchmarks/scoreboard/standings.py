"""The peers' kept results, and where keepsight stands among them."""

import json
from collections.abc import Mapping
from pathlib import Path

from benchmarks.scoreboard.changes import SCORES
from benchmarks.scoreboard.tally import Figures

RESULTS = Path(__file__).with_name("peers") / "results.json"
KEPT = (*SCORES, "switches", "matched", "counted", "count_error")
Peers = Mapping[str, Figures]
"""The figures of one row, by peer."""


def read_peers() -> dict[str, Peers]:
    """By row."""
    return dict(json.loads(RESULTS.read_text()))


def write_peers(rows: Mapping[str, Peers]) -> None:
    """A line for each peer on each row, so that a change reads well as a diff."""
    blocks = []
    for name, peers in sorted(rows.items()):
        lines = (f"  {json.dumps(peer)}: {json.dumps(figures)}" for peer, figures in peers.items())
        blocks.append(f" {json.dumps(name)}: {{\n" + ",\n".join(lines) + "\n }")
    RESULTS.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def strongest(peers: Peers) -> str:
    """By HOTA, or where the truth allows none, by F1 or by the count."""

    def merit(peer: str) -> float:
        figures = peers[peer]
        return figures.get("hota", figures.get("f1", -figures.get("count_error", 0)))

    return max(peers, key=merit)


def behind(ours: Figures, peers: Peers) -> list[str]:
    """The scores in which any peer is better, to three decimals. A failed run has no figures."""
    if not ours:
        return ["all"] if any(theirs.get("matched", 1) for theirs in peers.values()) else []
    lost = [
        name
        for key, name in SCORES.items()
        if key in ours and any(round(p[key], 3) > round(ours[key], 3) for p in peers.values())
    ]
    if any(p.get("count_error", 0) < ours.get("count_error", 0) for p in peers.values()):
        lost.append("count")
    return lost
