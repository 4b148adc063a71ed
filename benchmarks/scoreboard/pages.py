"""Write the manual's tables of accuracy, each between its two markers, from a whole scoreboard.

`refine` and `trackers` first run their variants of a few rows, beside the result file.
"""

import argparse
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path

from benchmarks.scoreboard.__main__ import parse, run
from benchmarks.scoreboard.places import ROOT, ScoreboardError
from benchmarks.scoreboard.results import Entry, read_results
from benchmarks.scoreboard.rows import ROWS
from benchmarks.scoreboard.standings import behind, read_peers
from benchmarks.scoreboard.table import Entries, in_brief, line, markdown

HEADLINES = {
    "crowd": "Scanner: 20 people, ray-cast",
    "following": "Scanner: following a person outdoors",
    "wheelchair": "Scanner: on a wheelchair, in a building",
    "street": "3D lidar: from a car",
    "factory": "3D lidar: fixed, two people",
    "pets09": "Video: PETS 2009, 19 people",
    "stadtmitte": "Video: people at eye level",
    "zebrafish": "Video: 14 zebrafish",
    "mouse": "Video: a mouse in an arena",
    "TUD-Stadtmitte": "Boxes: TUD-Stadtmitte",
    "MOT17": "Boxes: MOT17, 4 half sequences",
    "DanceTrack": "Boxes: DanceTrack, 4 sequences",
    "KITTI": "Boxes: KITTI cars, 5 sequences",
}
METHODS = "auto", "rts", "fbs", "tfs", "em_lbp", "em_assign"
METHOD_ROWS = "crowd", "legs", "points100", "pets09"
REFINED_ROWS = "pets09_uncalibrated", "zebrafish", "MOT15", "MOT17", "DanceTrack", "KITTI"
KINDS = "particle_gnn", "convolution_particle", "lmb", "mht", "mixture_particle", "pda"
KIND_ROWS = "crowd", "pets09_ground", "zebrafish", "points100"


def write_scoreboard(source: argparse.Namespace) -> None:
    entries, peers = _whole(source.results), read_peers()
    lines = {name: line(name, entry, peers.get(name, {})) for name, entry in entries.items()}
    fill(ROOT / "docs/benchmarks.md", "scoreboard", markdown(list(lines.values())))
    headlines = [
        {"Data": title, "keepsight": _cell(entries[name])}
        | {heading: lines[name][heading] for heading in ("Strongest peer", "Its figures")}
        | {"Behind in": lines[name]["Behind in"]}
        for name, title in HEADLINES.items()
    ]
    lost = sum(
        bool(behind(entries[r.name].get("figures", {}), peers.get(r.name, {}))) for r in ROWS
    )
    total = f"Of all {len(ROWS)} rows, a peer is ahead in at least one figure on {lost}."
    fill(ROOT / "README.md", "headlines", f"{markdown(headlines)}\n\n{total}")


def write_refine(source: argparse.Namespace) -> None:
    runs = {"causal": _whole(source.results)}
    for method in METHODS:
        rows = METHOD_ROWS + REFINED_ROWS * (method in METHODS[:2])
        options = "--reuse", str(source.results), "--refine", method
        runs[f"`{method}`"] = _variant(source, f"refine-{method}", rows, options)
    by_method = [
        {"Method": name} | {f"`{row}`": _cell(entries[row]) for row in METHOD_ROWS}
        for name, entries in runs.items()
    ]
    by_row = [
        {"Row": f"`{row}`"}
        | {name: _cell(runs[name][row]) for name in ("causal", "`rts`", "`auto`")}
        for row in REFINED_ROWS
    ]
    fill(ROOT / "docs/refine.md", "refine", f"{markdown(by_method)}\n\n{markdown(by_row)}")


def write_trackers(source: argparse.Namespace) -> None:
    lines = []
    for kind in ("two_level", *KINDS):
        entries = _variant(source, f"kind-{kind}", KIND_ROWS, ["--set", f"tracker.kind={kind}"])
        cells = {f"`{row}`": _cell(entries[row], timed=True) for row in KIND_ROWS}
        lines.append({"Tracker": f"`{kind}`"} | cells)
    fill(ROOT / "docs/other-trackers.md", "trackers", markdown(lines))


def fill(page: Path, name: str, text: str) -> None:
    """Replace what stands between `<!-- begin NAME -->` and `<!-- end NAME -->`."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    between = re.compile(f"{begin}.*?{end}", re.DOTALL)
    filled, count = between.subn(lambda _: f"{begin}\n\n{text}\n\n{end}", page.read_text("utf-8"))
    if count != 1:
        raise ScoreboardError(f"{page} needs the lines {begin} and {end}, once. Put them back.")
    page.write_text(filled, "utf-8")


def _whole(results: Path) -> Entries:
    content = read_results(results)
    if content["set"] or content["refine"] or any(row.name not in content["rows"] for row in ROWS):
        raise ScoreboardError(f"{results} is not of all rows, as they are. Run `make scoreboard`.")
    return dict(content["rows"])


def _variant(
    source: argparse.Namespace, name: str, rows: Sequence[str], options: Sequence[str]
) -> Entries:
    """A row that had to compile kernels is run again, for a true CPU time."""
    path = source.results.parent / name / "results.json"
    for _ in range(2):
        with redirect_stdout(sys.stderr):
            run(parse([*rows, *options, "--json", str(path), f"--checkout={source.checkout}"]))
        entries: Mapping[str, Entry] = read_results(path)["rows"]
        if "--refine" in options or not any(map(_compiled, entries.values())):
            break
    return entries


def _compiled(entry: Entry) -> bool:
    return bool(entry["status"] == "ok" and entry["message"])


def _cell(entry: Entry, timed: bool = False) -> str:
    if entry["status"] != "ok":
        return str(entry["status"])
    return in_brief(entry["figures"]) + f", {entry['cpu']:.0f} s" * timed


TABLES = {"scoreboard": write_scoreboard, "refine": write_refine, "trackers": write_trackers}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.scoreboard.pages", description=__doc__)
    parser.add_argument("tables", nargs="+", choices=list(TABLES))
    text = "the scoreboard's result file (default: runs/scoreboard/results.json)"
    default = ROOT / "runs/scoreboard/results.json"
    parser.add_argument("--results", type=Path, default=default, metavar="FILE", help=text)
    text = "run the variants with the keepsight in DIR, which should be the one of the results"
    parser.add_argument("--checkout", type=Path, default=ROOT, metavar="DIR", help=text)
    arguments = parser.parse_args()
    try:
        for name in arguments.tables:
            TABLES[name](arguments)
    except (ScoreboardError, OSError) as error:
        print(f"pages: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
