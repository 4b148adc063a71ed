import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which the project may not ship."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("KEEPSIGHT_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set KEEPSIGHT_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def plugin_site(tmp_path_factory):
    """The folder into which pip put the manual's example and the sampler."""
    work, manual = tmp_path_factory.mktemp("plugins"), (ROOT / "docs/plugins.md").read_text("utf-8")
    sampler = shutil.copytree(ROOT / "test/plugins/sampler", work / "sampler")
    (example := work / "keepsight-damped").mkdir()
    for name, text in re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", manual, re.DOTALL):
        (example / name).write_text(text, "utf-8")
    options = ["--no-index", "--no-build-isolation", "--no-cache-dir", "--target", work / "site"]
    command = [sys.executable, "-m", "pip", "install", *options, sampler, example]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return work / "site"


@pytest.fixture
def plugins(plugin_site, monkeypatch):
    """Those of `plugin_site` are installed, for this test and the processes it starts."""
    from tracking_core.common import registry

    monkeypatch.syspath_prepend(plugin_site)
    monkeypatch.setenv("PYTHONPATH", str(plugin_site), prepend=os.pathsep)
    registry._entry_points.cache_clear()
    yield
    registry._entry_points.cache_clear()
