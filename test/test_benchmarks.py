"""The benchmarks still find all that they import."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ON_ROS = {"image_loss", "latency", "live", "setpoints"}


def test_every_script_imports_and_runs_nothing():
    """In a process of their own, since one sets the environment."""
    names = {path.stem for path in (ROOT / "benchmarks").glob("*.py")}
    assert names > ON_ROS
    names -= set() if find_spec("rclpy") else ON_ROS
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-c", f"import {', '.join(sorted(names))}"],
        cwd=ROOT / "benchmarks",
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
