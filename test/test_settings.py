import subprocess
import sys
from pathlib import Path

import pytest

from tracking_core.errors import SettingsError
from tracking_core.settings import Settings, declarations, load_settings, parse_overrides, presets

ROOT = Path(__file__).parents[1]


def test_the_presets_load_and_people_is_the_default():
    assert presets() == ["animals", "people", "points", "vehicles"]
    assert [load_settings(name) == Settings() for name in presets()] == [False, True, False, False]
    assert load_settings("points").detections.sigma == 1.0


def test_every_setting_has_help_and_every_number_a_range():
    for declared in declarations():
        assert declared.text.endswith("."), declared.name
        if type(declared.default) in (int, float):
            assert declared.low <= declared.default <= declared.high, declared.name


def test_the_manual_lists_todays_settings():
    page = subprocess.check_output(
        [sys.executable, "-m", "tools.settings_page"], cwd=ROOT, text=True
    )
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8") == page


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("extent.radus=1", "Did you mean extent.radius"),
        ("radius=1", "Did you mean extent.radius"),
        ("extent.radius=-1", "from 0.001 to 1000 m"),
        ("extent.radius=.nan", "from 0.001 to 1000 m"),
        ("extent.radius=yes", "from 0.001 to 1000 m"),
        ("laser.background=wall", "one of auto, beam, grid, map, none"),
        ("laser.min_height=3", "below max_height"),
        ("extent.radius", "KEY=VALUE"),
    ],
)
def test_a_wrong_setting_gets_advice(override, advice):
    with pytest.raises(SettingsError, match=advice):
        load_settings("people", parse_overrides([override]))


def test_a_ros_parameter_file_may_build_on_a_preset(tmp_path):
    file = tmp_path / "params.yaml"
    file.write_text("/**:\n  ros__parameters:\n    preset: vehicles\n    planner: {mode: off}\n")
    settings = load_settings(file, {"extent.radius": 2})
    assert (settings.planner.mode, settings.extent.legs, settings.extent.radius) == (
        "off",
        False,
        2,
    )


def test_a_file_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "new.yaml").write_text("format_version: 2\n")
    with pytest.raises(SettingsError, match="Upgrade"):
        load_settings(tmp_path / "new.yaml")
