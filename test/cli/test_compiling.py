import numba
import pytest

from tracking_core.cli import compiling
from tracking_core.common.arrays import kernel, lean_kernel


def doubled(x):
    return 2 * x


@pytest.fixture(autouse=True)
def impatient(monkeypatch, tmp_path):
    monkeypatch.setattr(compiling, "PATIENCE", 1e-6)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_compiling_is_explained_once_and_loading_is_not(capsys):
    for expected in (f"{compiling.ONCE}\n", ""):
        with compiling.announced():
            assert (kernel(doubled)(2), kernel(doubled)(0.25)) == (4, 0.5)
        assert capsys.readouterr().err == expected


def test_without_a_folder_for_the_cache_kernels_run_and_the_remedy_is_named(capsys, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # How numba tries a folder.
    with compiling.announced():
        assert lean_kernel(doubled)(2) == 4
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
