"""Run the peers on the scoreboard's rows, and renew those rows of peers/results.json."""

import argparse
import sys
from functools import partial
from pathlib import Path

from benchmarks.scoreboard.places import ROOT, ScoreboardError
from benchmarks.scoreboard.processes import Outcome, execute
from benchmarks.scoreboard.results import score_runs
from benchmarks.scoreboard.rows import Row, choose
from benchmarks.scoreboard.runs import run_rows
from benchmarks.scoreboard.standings import KEPT, read_peers, write_peers

TIMEOUT = 3600.0
ON_BAGS = "median + GNN", "local median + GNN"
PEERS = {
    "synthetic": ON_BAGS,
    "laser": ON_BAGS,
    "lidar3d": ON_BAGS,
    "cases": ON_BAGS,
    "video": ("median + SORT", "MOG2 + SORT"),
    "detections": (
        *("SORT", "ByteTrack", "OC-SORT", "BoT-SORT"),
        *("SORT (pyx)", "ByteTrack (pyx)", "OC-SORT (pyx)"),
    ),
}


def peers_of(row: Row) -> tuple[str, ...]:
    return ("GNN",) if row.preset == "points" else PEERS[row.group]


def run_peer(python: Path, peer: str, row: Row) -> tuple[Path, Outcome]:
    out = ROOT / "runs/peers" / peer.replace(" ", "") / row.run_name
    out.parent.mkdir(parents=True, exist_ok=True)
    command = [str(python), "-m", "benchmarks.scoreboard.peers.track", peer, str(row.input())]
    command += [*row.options(), "--out", str(out)]
    return out, execute(command, ROOT, out.with_name(f"{out.name}.log"), TIMEOUT)


def renew(rows: list[Row], python: Path, jobs: int) -> None:
    """Nothing is written if a peer fails, so that the scoreboard never loses a rival unseen."""
    fresh: dict[str, dict[str, dict[str, float]]] = {}
    for peer in dict.fromkeys(peer for row in rows for peer in peers_of(row)):
        print(peer, file=sys.stderr)
        own = [row for row in rows if peer in peers_of(row)]
        for name, entry in score_runs(run_rows(own, partial(run_peer, python, peer), jobs)).items():
            if entry["status"] != "ok":
                raise ScoreboardError(f"{peer} {entry['status']} on {name}: {entry['message']}")
            figures = {
                key: round(value, 4) for key, value in entry["figures"].items() if key in KEPT
            }
            fresh.setdefault(name, {})[peer] = figures
            print(f"{name}, {peer}: {figures}", flush=True)
    write_peers(read_peers() | fresh)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.scoreboard.peers", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="as for the scoreboard (default: all)")
    add("--python", type=Path, required=True, help="of an environment with peers/requirements.txt")
    add("--jobs", type=int, default=1, metavar="N", help="runs at a time (default: 1)")
    arguments = parser.parse_args()
    try:
        rows = choose(" ".join(arguments.rows).split())
        renew(rows, arguments.python.absolute(), max(arguments.jobs, 1))
    except (ScoreboardError, OSError) as error:
        print(f"peers: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
