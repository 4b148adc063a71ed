"""Scores run folders into the entries of a result file, and reads and writes that file.

An entry has `group`, `status`, `cpu` and `message`. If the run succeeded it also has `figures`,
and `tracks` with digests of tracks.csv. A benchmark's entry has the `sequences` that it pools.
"""

import csv
import hashlib
import json
import operator
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import reduce
from pathlib import Path
from typing import Any

from benchmarks.scoreboard.places import ScoreboardError
from benchmarks.scoreboard.processes import Outcome
from benchmarks.scoreboard.rows import ROWS, Row
from benchmarks.scoreboard.tally import Tally

FORMAT_VERSION = 1
Entry = dict[str, Any]


def score_runs(runs: Iterable[tuple[Row, Path, Outcome]]) -> dict[str, Entry]:
    """An entry for each row, and for each benchmark of which all sequences are among them."""
    entries: dict[str, Entry] = {}
    tallies: dict[str, Tally] = {}
    for row, run, outcome in runs:
        entry = entries[row.name] = {"group": row.group, **asdict(outcome)}
        if outcome.status == "ok":
            try:
                scored = row.rule(row.input().parent, run)
                if isinstance(scored, Tally):
                    tallies[row.name], scored = scored, scored.figures()
                entry |= {"figures": scored, **_describe(run / "tracks.csv")}
            except Exception as error:  # One broken run must not cost the others' results.
                entry |= {"status": "unreadable", "message": f"{type(error).__name__}: {error}"}
        sequences = [other.name for other in ROWS if other.pool == row.pool]
        if row.pool and all(name in entries for name in sequences):
            entries[row.pool] = _pooled(sequences, entries, tallies)
    return entries


def write_results(path: Path, conditions: Mapping[str, Any], entries: Mapping[str, Entry]) -> None:
    """`conditions` say what was run."""
    content = {"format_version": FORMAT_VERSION, **conditions, "rows": entries}
    path.write_text(json.dumps(content, indent=1) + "\n")


def read_results(path: Path) -> dict[str, Any]:
    """The conditions, and the entries under `rows`."""
    try:
        content = json.loads(path.read_text())
    except (OSError, ValueError) as error:
        raise ScoreboardError(f"Cannot read {path}: {error}. Give a result file.") from error
    if not isinstance(content, dict) or content.get("format_version") != FORMAT_VERSION:
        raise ScoreboardError(f"{path} is no result file. Give the JSON file of a scoreboard.")
    if "rows" not in content:
        raise ScoreboardError(f"{path} has no rows. Give the JSON file of a scoreboard.")
    return content


def _pooled(names: list[str], entries: dict[str, Entry], tallies: dict[str, Tally]) -> Entry:
    cpu = sum(entries[name]["cpu"] for name in names)
    entry = {"group": entries[names[0]]["group"], "cpu": cpu, "sequences": names}
    if failed := [name for name in names if entries[name]["status"] != "ok"]:
        return entry | {"status": entries[failed[0]]["status"], "message": f"in {failed[0]}"}
    figures = reduce(operator.add, (tallies[name] for name in names)).figures()
    return entry | {"status": "ok", "message": "", "figures": figures}


def _describe(tracks: Path) -> Entry:
    """The number of ids, and a digest of the file and of each column."""
    with tracks.open(newline="") as file:
        columns = {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}
    digests = {name: _digest("\n".join(cells).encode()) for name, cells in columns.items()}
    file_digest = _digest(tracks.read_bytes())
    return {"ids": len(set(columns["id"])), "tracks": {"file": file_digest, "columns": digests}}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
