"""The benchmarks still find all that they import."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_every_script_imports_and_runs_nothing():
    """In a process of their own, since one sets the environment."""
    paths = [path.relative_to(ROOT) for path in ROOT.glob("benchmarks/*/[!_]*.py")]
    names = {".".join(path.with_suffix("").parts) for path in paths}
    on_ros = {name for name in names if name.startswith("benchmarks.ros.")}
    assert on_ros
    names -= set() if find_spec("rclpy") else on_ros
    command = [sys.executable, "-c", f"import {', '.join(sorted(names))}"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
