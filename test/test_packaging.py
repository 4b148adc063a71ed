"""What pip installs must work outside the checkout, with no ROS."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tools.complete_wheels import allow_any_letters
from tracking_core.version import VERSION

ROOT = Path(__file__).resolve().parents[1]


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder into which pip put a wheel, itself built from the source distribution."""
    work = tmp_path_factory.mktemp("packaging")
    anywhere = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")

    def litter(folder, names):
        return {*anywhere(folder, names), *(("build", "dist", "runs") * (Path(folder) == ROOT))}

    shutil.copytree(ROOT, work / "source", ignore=litter)
    run(
        sys.executable, "-m", "build", "--no-isolation", "--outdir", work, work / "source", cwd=work
    )
    shutil.rmtree(work / "source")
    (wheel,) = work.glob("*.whl")
    options = ["--no-deps", "--no-index", "--no-compile", "--target", work / "site"]
    run(sys.executable, "-m", "pip", "install", *options, wheel)
    return work / "site"


def test_the_wheel_holds_every_file_of_the_core_its_settings_and_its_messages(installed):
    expected = files_in(ROOT / "tracking_core")
    expected |= {
        name / path for name in map(Path, ("config", "msg")) for path in files_in(ROOT / name)
    }
    assert files_in(installed / "tracking_core") == {p for p in expected if p.suffix != ".rviz"}


def test_the_installed_command_simulates_a_scenario_outside_the_checkout(installed, tmp_path):
    # Compiling every kernel again for this copy would take longer than interpreting one second.
    environment = {**os.environ, "PYTHONPATH": str(installed), "NUMBA_DISABLE_JIT": "1"}
    options = {"cwd": tmp_path, "env": environment}
    where = "from tracking_core.common.resources import config_folder; print(config_folder())"
    assert run(sys.executable, "-c", where, **options).startswith(str(installed))
    short = ["--set", "duration=1", "--set", "scene.camera.mount=none"]
    run(installed / "bin/keepsight", "simulate", "courtyard", *short, "--out", "run", **options)
    assert json.loads((tmp_path / "run/summary.json").read_text())["frames"] > 0
    assert "<canvas" in (tmp_path / "run/report.html").read_text("utf-8")


def test_the_wheel_and_the_ros_package_have_one_version_and_licence(installed):
    metadata = (installed / f"keepsight-{VERSION}.dist-info/METADATA").read_text()
    assert "License-Expression: Apache-2.0" in metadata
    manifest = ElementTree.parse(ROOT / "package.xml")
    assert (manifest.findtext("version"), manifest.findtext("license")) == (VERSION, "Apache-2.0")


def test_the_core_imports_no_ros():
    script = """
import importlib, pkgutil, sys, tracking_core
for module in pkgutil.walk_packages(tracking_core.__path__, "tracking_core."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
print(*sys.modules)
"""
    modules = run(sys.executable, "-c", script, cwd=ROOT).split()
    loaded = {name.partition(".")[0] for name in modules}
    assert "tracking_core" in loaded
    assert not loaded & {"rclpy", "keepsight", "tracking_nodes"}
    assert not [name for name in loaded if name.endswith("_msgs")]


def test_the_wheels_message_generator_keeps_a_path_with_accents_whole(tmp_path):
    script = tmp_path / "rosidl_adapter/cmake/rosidl_adapt_interfaces.cmake"
    script.parent.mkdir(parents=True)
    script.write_text('file(STRINGS "${idl_output}" idl_tuples)\nmessage("${idl_tuples}")\n')
    (tmp_path / "list").write_text("/mon dépôt:msg/A.idl\n/目录:msg/B.idl\n", "utf-8")
    if not shutil.which("cmake"):
        pytest.skip("cmake is not installed")
    allow_any_letters(tmp_path)
    allow_any_letters(tmp_path)
    command = ["cmake", f"-Didl_output={tmp_path / 'list'}", "-P", script]
    printed = subprocess.check_output(command, stderr=subprocess.STDOUT, encoding="utf-8")
    assert printed == "/mon dépôt:msg/A.idl;/目录:msg/B.idl\n"
