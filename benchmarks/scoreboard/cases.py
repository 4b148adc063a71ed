"""The ray-cast cases, made once by their own generator and then kept."""

import hashlib
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.scoreboard.places import CACHE, CASES, ScoreboardError


def case_folder(name: str) -> Path:
    """The folder with the case's `bag` and `truth.csv`. A changed generator makes them anew."""
    generator = CASES / "make.py"
    if not generator.is_file():
        raise ScoreboardError(f"There is no {generator}. Set KEEPSIGHT_CASES to its folder.")
    sources = b"".join(path.read_bytes() for path in sorted(CASES.glob("*.py")))
    folder = CACHE / f"cases-{hashlib.sha256(sources).hexdigest()[:12]}" / name
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder.parent) as scratch:
            command = [sys.executable, "-B", str(generator), scratch, name]
            done = subprocess.run(command, capture_output=True, text=True)
            if done.returncode:
                raise ScoreboardError(f"{generator} could not make {name}:\n{done.stderr}")
            with suppress(OSError):  # Another scoreboard was quicker.
                Path(scratch, name).rename(folder)
    return folder
