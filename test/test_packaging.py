"""What pip installs must work outside the checkout, with no ROS."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_the_core_imports_no_ros():
    script = """
import importlib, pkgutil, sys, tracking_core
for module in pkgutil.walk_packages(tracking_core.__path__, "tracking_core."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
print(*sys.modules)
"""
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    loaded = {name.partition(".")[0] for name in result.stdout.split()}
    assert "tracking_core" in loaded
    assert not loaded & {"rclpy", "keepsight", "tracking_nodes"}
    assert not [name for name in loaded if name.endswith("_msgs")]
