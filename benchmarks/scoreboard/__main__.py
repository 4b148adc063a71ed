"""Track the labelled recordings and the cases, and print one table of their scores.

The exit status is 1 if a run crashed, or if a row lost against the earlier result.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.scoreboard.changes import losses
from benchmarks.scoreboard.places import ROOT, ScoreboardError
from benchmarks.scoreboard.processes import Outcome
from benchmarks.scoreboard.results import read_results, score_runs, write_results
from benchmarks.scoreboard.rows import Row, choose
from benchmarks.scoreboard.runs import Keepsight, run_rows
from benchmarks.scoreboard.table import scoreboard


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.scoreboard", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="names, globs, groups or benchmarks (default: all)")
    text = "result file; the run folders go beside it (default: runs/scoreboard/results.json)"
    add("--json", type=Path, default=ROOT / "runs/scoreboard/results.json", help=text)
    add("--against", type=Path, metavar="OLD.json", help="show the changes since this result")
    add("--checkout", type=Path, default=ROOT, metavar="DIR", help="run the keepsight in DIR")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for all runs")
    text = "score what `keepsight refine` makes of each run (default method: auto)"
    add("--refine", nargs="?", const="auto", metavar="METHOD", help=text)
    text = "do not track: score or refine the runs of this result"
    add("--reuse", type=Path, metavar="OLD.json", help=text)
    add("--jobs", type=int, default=1, metavar="N", help="runs at a time (default: 1)")
    text = "seconds after which a run is stopped (default: 1800)"
    add("--timeout", type=float, default=1800.0, metavar="S", help=text)
    arguments = parser.parse_intermixed_args(argv)
    if arguments.jobs < 1 or not 0 < arguments.timeout < 1e6:
        parser.error("give --jobs of 1 or more, and a --timeout above 0 and below 1e6")
    if not (arguments.checkout / "tracking_core").is_dir():
        parser.error(f"{arguments.checkout} has no tracking_core. Give a checkout of keepsight")
    if arguments.reuse and arguments.set and not arguments.refine:
        parser.error("--reuse runs nothing that --set could change. Leave one out, or --refine")
    return arguments


def run(arguments: argparse.Namespace) -> int:
    rows = choose([pattern for text in arguments.rows for pattern in text.split()])
    old = read_results(arguments.against)["rows"] if arguments.against else None
    reused = read_results(arguments.reuse) if arguments.reuse else None
    keepsight = Keepsight(arguments.checkout.resolve(), arguments.set, arguments.timeout)
    conditions = {"commit": keepsight.commit(), "set": arguments.set, "refine": arguments.refine}
    if reused:
        if reused["refine"]:
            raise ScoreboardError(f"{arguments.reuse} is refined. Reuse a result that is not.")
        if absent := [row.name for row in rows if row.name not in reused["rows"]]:
            raise ScoreboardError(f"{arguments.reuse} lacks {' '.join(absent)}. Name its rows.")
        conditions |= {"commit": reused["commit"], "set": reused["set"] + arguments.set}
    out = arguments.json.resolve().parent
    out.mkdir(parents=True, exist_ok=True)

    def run_row(row: Row) -> tuple[Path, Outcome]:
        if reused:
            folder, entry = (
                arguments.reuse.resolve().parent / row.run_name,
                reused["rows"][row.name],
            )
            outcome = Outcome(entry["status"], entry["cpu"], entry["message"])
        else:
            folder = out / row.run_name
            outcome = keepsight.track(row, folder)
        if not arguments.refine or outcome.status != "ok":
            return folder, outcome
        refined = out / f"{row.run_name}-{arguments.refine}"
        second = keepsight.refine(folder, arguments.refine, refined)
        return refined, replace(second, cpu=outcome.cpu + second.cpu)

    entries = score_runs(run_rows(rows, run_row, arguments.jobs))
    write_results(arguments.json, conditions, entries)
    print(scoreboard(entries, old))
    print(f"Results: {arguments.json}")
    broken = any(entry["status"] not in ("ok", "refused") for entry in entries.values())
    lost = old and any(losses(old[name], entry) for name, entry in entries.items() if name in old)
    return int(bool(broken or lost))


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return run(parse(argv))
    except (ScoreboardError, OSError) as error:
        print(f"scoreboard: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
