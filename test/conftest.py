import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which the project may not ship."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("KEEPSIGHT_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set KEEPSIGHT_DATA to their folder")
    return folder
