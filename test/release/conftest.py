"""These tests hold what releases have promised. Mend the code, and never a release's folder."""

import pytest
from releases import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def stored(release):
    return release / "stored"
