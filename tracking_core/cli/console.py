"""What the commands print: notices and progress on stderr, results on stdout."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def printable(text: str) -> str:
    """One line with control characters spelt out, since topics and file names are anyone's text."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


class Progress:
    """A bar on a terminal, with notices above it. Elsewhere only the notices appear."""

    def __init__(self, total: int | None, unit: str) -> None:
        from tqdm import tqdm  # Not needed by --help.

        self._bar = tqdm(
            total=total, unit=f" {unit}", disable=None, leave=False, dynamic_ncols=True
        )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def advance(self) -> None:
        """Count one step."""
        self._bar.update()

    def doing(self, activity: str = "") -> None:
        """Name a pause in the progress, or end it."""
        if not activity:
            self._bar.unpause()
        self._bar.set_description(activity)

    def say(self, notice: str) -> None:
        """Print a notice."""
        self._bar.write(printable(notice), file=sys.stderr)


def counted(number: int, noun: str) -> str:
    """Such as "1 track" or "2 tracks"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def score_lines(score: Mapping[str, Any]) -> list[str]:
    """A score as a small table."""

    def in_parts(name: str, *parts: str) -> str:
        listed = ", ".join(f"{part} {score[f'{name}_{part}']:.3f}" for part in parts)
        return f"{score[name]:.3f}  ({listed})"

    parts = "localisation", "missed", "false"
    counts = f"{score['matched']} matched, {score['missed']} missed, {score['false']} false"
    accuracies = ", ".join(f"{name} {score[name.lower()]:.3f}" for name in ("DetA", "AssA", "LocA"))
    error = "none matched" if score["mean_error"] is None else f"{score['mean_error']:.3f}"
    trajectory = (
        "not solved" if score["trajectory"] is None else in_parts("trajectory", *parts, "switch")
    )
    return [
        f"Score at cut-off {score['cutoff']:g}, over {counted(score['times'], 'time')}:",
        f"  OSPA        {score['ospa']:.3f}",
        f"  GOSPA       {in_parts('gospa', *parts)}",
        f"  trajectory  {trajectory}",
        f"  MOTA        {score['mota']:.3f}  ({counts})",
        f"  IDF1        {score['idf1']:.3f}",
        f"  HOTA        {score['hota']:.3f}  ({accuracies})",
        f"  switches    {score['switches']}",
        f"  mean error  {error}",
    ]


def print_summary(summary: Mapping[str, Any], folder: Path) -> None:
    """Close a run with what it found, what it dropped and where its files are."""
    ms = summary["ms_per_frame"]
    lines = [
        f"{counted(summary['tracks'], 'track')} in {counted(summary['frames'], 'frame')}, in "
        f"'{summary['frame']}'; {ms['median']:.1f} ms per frame (99% under {ms['p99']:.1f} ms)."
    ]
    for source, counts in summary["sources"].items():
        if counts["dropped"]:
            reason = summary["problems"].get(source, "")
            lines.append(f"Dropped {counts['dropped']} from {source}. {reason}".rstrip())
    if "score" in summary:
        lines += score_lines(summary["score"])
    lines.append(f"Tracks: {folder / 'tracks.csv'}")
    if "report.html" in summary["files"]:
        lines.append(f"Report: {folder / 'report.html'}")
    print("\n".join(map(printable, lines)))
