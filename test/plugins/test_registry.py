"""Finding plug-ins, their settings, and what goes wrong with them. Gimbals stand for all kinds."""

import pickle
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from tracking_core.cli.main import main
from tracking_core.common import registry
from tracking_core.errors import SettingsError
from tracking_core.inputs import Detections
from tracking_core.pipeline import Pipeline
from tracking_core.planning.settings import GimbalSettings
from tracking_core.settings import Settings, load_settings, parse_overrides, registries
from tracking_core.simulation.scenario import load_scenario
from tracking_nodes.adapters.choice import choose, is_feedback

SERVO = """
from tracking_core.plugins import Group, Plugin, setting
from tracking_nodes.adapters.joints import TopicPerAxis

class ServoSettings(Group):
    gear: float = setting(2, "Turns of the motor for one of the head.", "turns", 1.0, 50.0)

plugin = Plugin(TopicPerAxis, ServoSettings)
"""
CHOSEN = {"gimbal.driver": "servo"}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a package out as pip would, on the path of this test alone."""
    modules = []

    def install(package="acme", name="servo", source=SERVO, group="gimbals"):
        info = tmp_path / f"{package}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[keepsight.{group}]\n{name} = {package}:plugin\n")
        (tmp_path / f"{package}.py").write_text(source)
        modules.append(package)
        monkeypatch.syspath_prepend(tmp_path)
        registry._entry_points.cache_clear()

    yield install
    registry._entry_points.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


def test_every_line_of_every_registry_leads_to_a_factory():
    for setting, each in registries().items():
        assert each.setting == setting
        assert all(callable(each.factory(name)) for name in each.builtin)


def test_a_plugin_is_not_imported_until_it_is_named(install):
    install()
    assert choose(load_settings("vehicles", {"gimbal.driver": "axis"}))
    assert "acme" not in sys.modules


def test_the_group_of_a_chosen_plugin_is_like_any_other(install):
    install()
    assert load_settings("people", CHOSEN).servo.gear == 2.0
    assert Settings(gimbal=GimbalSettings(driver="servo")) == load_settings("people", CHOSEN)
    settings = load_settings("people", CHOSEN | parse_overrides(["servo.gear=1e1"]))
    assert settings.model_dump()["servo"] == {"gear": 10.0}
    assert Settings.model_validate(settings.model_dump()) == settings
    assert pickle.loads(pickle.dumps(settings)) == settings != load_settings("people", CHOSEN)
    assert choose(settings)[0].settings.servo.gear == 10.0


def test_files_of_each_kind_hold_its_settings(install, tmp_path):
    install()
    plain, ros = tmp_path / "plain.yaml", tmp_path / "ros.yaml"
    plain.write_text("preset: vehicles\ngimbal: {driver: servo}\nservo: {gear: 7}\n")
    ros.write_text(
        "/**: {ros__parameters: {gimbal.driver: servo}}\n"
        "head: {ros__parameters: {servo: {gear: 7}}}\n"
    )
    assert load_settings(plain).servo.gear == load_settings(ros).servo.gear == 7.0
    assert load_scenario(plain, {"scene.scanner.enabled": True}).settings.servo.gear == 7.0
    assert load_scenario("demo", config=ros).settings.servo.gear == 7.0


def test_the_settings_of_one_that_is_not_chosen_are_checked_and_not_kept(install):
    install()
    assert load_settings("people", {"servo.gear": 3}) == Settings()
    with pytest.raises(SettingsError, match="from 1 to 50"):
        load_settings("people", {"servo.gear": 0})


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("servo.gear=99", "servo.gear cannot be 99. Set it to a number from 1 to 50 turns"),
        ("servo.gaer=3", "Did you mean servo.gear"),
        ("servo=3", "Use one of servo.gear"),
        ("gimbal.driver=sevro", "one of joint_state, .*, axis, servo. For a plug-in, install"),
        ("gimbal.driver=3", "one of joint_state, .*, axis, servo"),
    ],
)
def test_a_wrong_value_gets_the_allowed_ones(install, override, advice):
    install()
    with pytest.raises(SettingsError, match=advice):
        load_settings("people", CHOSEN | parse_overrides([override]))


def test_the_classes_still_refuse_unknown_names():
    with pytest.raises(ValidationError, match="servo"):
        Settings(servo={"gear": 3})
    with pytest.raises(ValidationError, match="one of joint_state"):
        GimbalSettings(driver="servo")


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("import a_missing_driver", "No module named 'a_missing_driver'"),
        ("def (", "SyntaxError"),
        ("raise SystemExit('no device')", "no device"),
        ("", "has no attribute 'plugin'"),
        ("plugin = print", "acme:plugin is no tracking_core.plugins.Plugin"),
        (SERVO.replace(", ServoSettings)", ", dict)"), "no subclass of"),
        (SERVO.replace("setting(2,", "setting(None,"), "gear needs a number"),
        (SERVO.replace("(TopicPerAxis,", "(lambda settings: 1 / 0,"), "ZeroDivisionError"),
        (SERVO.replace("(TopicPerAxis,", "(lambda settings: None,"), "lacks .*read, write"),
    ],
)
def test_a_broken_plugin_is_named_when_chosen_and_harmless_otherwise(install, source, fault):
    install(source=source)
    assert choose(load_settings("people", {"gimbal.driver": "float64"}))
    assert is_feedback("ptu/state", "sensor_msgs/msg/JointState")
    with pytest.raises(SettingsError, match=f"driver=servo of the package acme 1.2 is .*{fault}"):
        choose(load_settings("people", CHOSEN))


def test_a_name_that_two_packages_have_cannot_be_chosen(install):
    install("acme")
    install("rival")
    install("third", "axis")
    assert load_settings() == Settings()
    with pytest.raises(SettingsError, match="the packages acme and rival"):
        load_settings("people", CHOSEN)
    with pytest.raises(SettingsError, match="the packages third and keepsight"):
        load_settings("people", {"gimbal.driver": "axis"})


def test_a_default_stays_ours(install, capsys):
    install(name="joint_state")
    settings = load_settings("people", Settings().model_dump())
    assert type(choose(settings)[0]).__name__ == "JointStateGimbal"
    assert main(["plugins"]) == 0
    assert "the packages acme and keepsight" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["laser", "scene", "preset", "lateness", "my-servo"])
def test_its_group_needs_a_name_of_its_own(install, name):
    install(name=name)
    assert load_scenario("demo", {"laser.background": "grid"}).settings.laser.background == "grid"
    with pytest.raises(SettingsError, match=f"{name} of the package acme"):
        load_settings("people", {"gimbal.driver": name})


def test_two_kinds_of_plugin_cannot_give_one_name_to_two_groups(install):
    install("acme")
    install("rival", group="autopilots")
    assert load_settings("people", CHOSEN | {"servo.gear": 3}).servo.gear == 3.0
    with pytest.raises(SettingsError, match=r"package rival .* since acme uses that name"):
        load_settings("people", CHOSEN | {"vehicle.autopilot": "servo"})


def test_the_listing_has_each_setting_and_each_fault(install, capsys):
    install()
    install("rival", "stepper", "import a_missing_driver")
    assert main(["plugins"]) == 0
    lines = capsys.readouterr().out.splitlines()
    first = lines.index("gimbal.driver=servo of the package acme 1.2")
    assert lines[first + 1] == (
        "  servo.gear=2.0: Turns of the motor for one of the head. "
        "Takes a number from 1 to 50 turns."
    )
    assert "rival 1.2 is broken" in lines[first + 3]


RADAR = """
from dataclasses import dataclass

import numpy as np

from tracking_core.datatypes import Observation, PointKind
from tracking_core.inputs import Detections, SensorReading
from tracking_core.plugins import Group, OpenView, Plugin, Sensor, setting

@dataclass(frozen=True)
class Echo(SensorReading):
    stamp: float
    frame: str
    delay: float

class RadarSettings(Group):
    speed: float = setting(100.0, "Of the wave.", "m/s", 1.0, 1e9)

class Radar(Sensor):
    reads = Echo

    def __init__(self, settings, context):
        self.speed = settings.radar.speed

    def observe(self, posed, predicted):
        place = posed.pose @ (0.5 * self.speed * getattr(posed.reading, "delay", 1.0), 0, 0, 1)
        one, view = np.ones(1), OpenView(posed.pose[:3, 3], 0.9)
        return Observation(
            posed.reading.stamp, PointKind.DETECTION, place[None, :2], one, one, one, view
        )

plugin = Plugin(Radar, RadarSettings)
"""
ON_A_MAST = {"input.sensors": "radar", "input.static_tf": "0 5 0 0 0 0 odom mast"}


def test_a_sensor_adds_a_kind_of_reading_with_its_own_settings(install):
    install(name="radar", source=RADAR, group="sensors")
    pipeline = Pipeline(load_settings("points", ON_A_MAST | {"radar.speed": 340}))
    without = Pipeline(load_settings("points", {"input.frame": "mast"}))
    for t in range(8):
        for each in (pipeline, without):
            each.feed("echo", sys.modules["acme"].Echo(t, "mast", 0.1))
    assert pipeline.problems == {}
    assert pipeline.tracks.states[:, :2].round(3).tolist() == [[17.0, 5.0]]
    assert "No sensor takes readings of the class Echo" in without.problems["echo"]


def test_a_sensor_replaces_ours_for_its_kind_of_reading(install):
    install(name="radar", source=RADAR.replace("= Echo", "= Detections"), group="sensors")
    pipeline = Pipeline(load_settings("points", ON_A_MAST))
    (frame,) = pipeline.feed("points", Detections(0.0, "mast", np.zeros((3, 2))))
    assert frame.observation.points.tolist() == [[50.0, 5.0]]


@pytest.mark.parametrize(
    ("reads", "sensors", "fault"),
    [("dict", "radar", "subclass of SensorReading"), ("Detections", "points,radar", "both take")],
)
def test_a_sensor_needs_a_kind_of_reading_to_itself(install, reads, sensors, fault):
    install(name="radar", source=RADAR.replace("= Echo", f"= {reads}"), group="sensors")
    with pytest.raises(SettingsError, match=fault):
        Pipeline(load_settings("points", {"input.sensors": sensors.split(",")}))


@pytest.mark.parametrize(
    ("ends", "value", "advice"), [("1.0", 0, "from 1 turns"), ("None, 50.0", 99, "up to 50 turns")]
)
def test_a_range_may_have_one_end(install, ends, value, advice):
    install(source=SERVO.replace("1.0, 50.0", ends))
    with pytest.raises(SettingsError, match=f"a number {advice}"):
        load_settings("people", CHOSEN | {"servo.gear": value})
