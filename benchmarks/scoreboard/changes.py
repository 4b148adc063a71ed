"""What has changed in a row since an earlier result."""

from benchmarks.scoreboard.results import Entry

TOLERANCE = 0.01
SCORES = {"mota": "MOTA", "idf1": "IDF1", "hota": "HOTA", "f1": "F1"}


def differences(old: Entry, new: Entry) -> dict[str, float]:
    """New less old, for each score that both have."""
    before, after = old.get("figures", {}), new.get("figures", {})
    return {key: after[key] - before[key] for key in SCORES if key in before and key in after}


def losses(old: Entry, new: Entry) -> list[str]:
    """The scores that fell by more than TOLERANCE, a count that got worse, or a new failure."""
    if old["status"] != "ok":
        return []
    if new["status"] != "ok":
        return [new["status"]]
    lost = [SCORES[key] for key, change in differences(old, new).items() if change < -TOLERANCE]
    if new["figures"].get("count_error", 0) > old["figures"].get("count_error", 0):
        lost.append("count")
    return lost


def sameness(old: Entry, new: Entry) -> str:
    """Of tracks.csv: `identical` byte for byte, the same in the columns that both have, or not."""
    if "tracks" not in old or "tracks" not in new:
        return ""
    if old["tracks"]["file"] == new["tracks"]["file"]:
        return "identical"
    before, after = old["tracks"]["columns"], new["tracks"]["columns"]
    changed = [name for name in before if after.get(name, before[name]) != before[name]]
    if not changed:
        return "same in shared columns"
    return f"differs in {', '.join(changed)}" if len(changed) <= 3 else "differs"
