"""Where the recordings, the cases and the generated files are."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("KEEPSIGHT_DATA", ROOT.parent / "shared/data")).resolve()
CASES = Path(os.environ.get("KEEPSIGHT_CASES", DATA.parent / "cases")).resolve()
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "keepsight"
"""Outside the checkout, so that all checkouts share it."""


class ScoreboardError(Exception):
    """A mistake in the options or the files. Its message says what to change."""
