"""What `python -m tools.release` has pinned of each release."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RELEASES = sorted(path.parent for path in ROOT.glob("test/release/*/python.json"))


def pinned(release, subject):
    return json.loads((release / f"{subject}.json").read_text("utf-8"))


def each_pinned(subject, part=None):
    """Runs a test with the `name` and the `old` description of each entry in each release."""
    cases = []
    for release in RELEASES:
        entries = pinned(release, subject)[part] if part else pinned(release, subject)
        cases += [pytest.param(*each, id=f"{release.name} {each[0]}") for each in entries.items()]
    assert cases
    return pytest.mark.parametrize(("name", "old"), cases)
