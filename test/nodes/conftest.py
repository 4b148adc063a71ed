import pytest


def pytest_collect_file(file_path):
    if file_path.name.startswith("test_"):
        pytest.importorskip(
            "keepsight.msg", reason="needs ROS 2 and the built package: `make test`"
        )


@pytest.fixture
def probe(tmp_path):
    from ros_probe import Probe

    with Probe(tmp_path) as probe:
        yield probe
