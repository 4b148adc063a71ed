"""The scoreboard as a Markdown table, aligned so that it also reads in a terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence

from benchmarks.scoreboard.changes import differences, losses, sameness
from benchmarks.scoreboard.results import Entry
from benchmarks.scoreboard.standings import Peers, behind, read_peers, strongest
from benchmarks.scoreboard.tally import Figures

Entries = Mapping[str, Entry]
Cells = dict[str, str]


def scoreboard(entries: Entries, old: Entries | None = None) -> str:
    """A line for each entry, and with `old`, its changes. Failures are explained below."""
    lines, peers = [], read_peers()
    for name, entry in entries.items():
        cells = line(name, entry, peers.get(name, {}))
        lines.append(cells if old is None else cells | _changes(old.get(name), entry))
    notes = [f"{name}: {entry['message']}" for name, entry in entries.items() if entry["message"]]
    cpu = sum(entry["cpu"] for entry in entries.values() if "sequences" not in entry)
    summary = [f"{cpu:.0f} s of CPU time.", *([] if old is None else _verdict(old, entries))]
    return "\n".join([markdown(lines), "", *notes, *summary])


def line(name: str, entry: Entry, peers: Peers) -> Cells:
    """keepsight's figures on one row, and the strongest peer's."""
    rival = strongest(peers) if peers else ""
    return {
        "Row": f"{name}, pooled" if "sequences" in entry else name,
        **_own(entry),
        "Strongest peer": rival,
        "Its figures": in_brief(peers[rival]) if peers else "",
        "Behind in": " ".join(behind(entry.get("figures", {}), peers)),
        "CPU s": f"{entry['cpu']:.1f}",
    }


def in_brief(figures: Figures) -> str:
    """MOTA / IDF1 / HOTA, or what stands for them."""
    if "counted" in figures:
        return f"{figures['counted']} id{'s' * (figures['counted'] != 1)}"
    if "f1" in figures:
        return f"F1 {figures['f1']:.3f}"
    return " / ".join(_score(figures[key]) for key in ("mota", "idf1", "hota"))


def markdown(lines: Sequence[Cells]) -> str:
    """Each line maps the headings to its cells. Columns that are empty throughout are left out."""
    headings = [heading for heading in lines[0] if any(cells[heading] for cells in lines)]
    rows = [headings, *([cells[heading] for heading in headings] for cells in lines)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _own(entry: Entry) -> Cells:
    figures = entry.get("figures", {})
    cells = {key.upper(): _score(figures.get(key)) for key in ("mota", "idf1", "hota")}
    ids = str(entry.get("ids", ""))
    if entry["status"] != "ok":
        cells["MOTA"] = entry["status"]
    elif "f1" in figures:
        cells["MOTA"] = in_brief(figures)
    elif "counted" in figures:
        ids = f"{figures['counted']} for {figures['targets']}"
    switches, error = str(figures.get("switches", "")), _score(figures.get("mean_error"))
    return cells | {"Switches": switches, "Error": error, "Ids": ids}


def _score(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def _changes(old: Entry | None, new: Entry) -> Cells:
    if old is None:
        return {"Change": "new row", "tracks.csv": "", "Loss": ""}
    if old["status"] != "ok":
        change = f"was {old['status']}"
    elif "counted" in old["figures"]:
        change = f"was {old['figures']['counted']} ids"
    else:
        change = " ".join(f"{difference:+.3f}" for difference in differences(old, new).values())
    return {"Change": change, "tracks.csv": sameness(old, new), "Loss": " ".join(losses(old, new))}


def _verdict(old: Entries, new: Entries) -> list[str]:
    shared = [name for name in new if name in old]
    files = Counter(sameness(old[name], new[name]).partition(" in ")[0] for name in shared)
    lost = [name for name in shared if losses(old[name], new[name])]
    return [
        f"tracks.csv: {files['identical']} identical, {files['same']} the same in shared columns, "
        f"{files['differs']} different. Changes are of MOTA, IDF1 and HOTA.",
        f"LOSSES in {len(lost)}: {' '.join(lost)}" if lost else "No losses.",
    ]
