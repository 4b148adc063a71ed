from pathlib import Path

import pytest
from map_builder import ORIGIN, osm, square

from tracking_core.errors import SettingsError
from tracking_core.settings import Settings, declarations
from tracking_core.simulation.scenario import ScenarioFile, load_scenario, scenarios


def test_the_shipped_scenarios_load():
    assert {"courtyard", "demo", "localize"} <= set(scenarios())
    assert all(type(load_scenario(name).settings) is Settings for name in scenarios())


def test_overrides_beat_the_settings_file_which_beats_the_scenario(tmp_path):
    config = tmp_path / "mine.yaml"
    config.write_text("vehicle: {speed: 12.0}\nplanner: {horizon: 3.0}")
    overrides = {"duration": 2, "scene.camera.width": 64, "planner.horizon": 4.0}
    scenario = load_scenario("localize", overrides, config)
    assert (scenario.duration, scenario.steps, scenario.scene.camera.width) == (2.0, 40, 64)
    assert (scenario.settings.vehicle.speed, scenario.settings.planner.horizon) == (12.0, 4.0)
    assert scenario.settings.planner.mode == "localize"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("format_version: 2", "Upgrade"),
        ("preset: [nothing]", "no known preset"),
        ("duration: 5", "has no sensor"),
        ("duration: -1", "from 0.1"),
        ("scene: {scaner: {enabled: true}}", "scene.scanner.enabled"),
        ("scene: {camera: {mount: pole}}", "none, mast, uav"),
        ("scene: {camera: {position: [0, 0, 0]}}", r"scene.camera.position.*\[x, y, z\]"),
        ("scene: {camera: {aim: 3}}", r"scene.camera.aim.*\[x, y\]"),
        ("scene: {walls: [[0, 0, 1]]}", r"scene.walls.*\[x1, y1, x2, y2\]"),
        ("scene: {walls: [[1, 1, 1, 1]]}", "no length"),
        ("scene: {pillars: [[0, .nan, 1]]}", r"scene.pillars.*\[x, y, radius\]"),
        ("scene: {targets: {routes: [[0, 0], [1, 1]]}}", r"scene.targets.routes.*\[\[x, y\]"),
        ("scene: {scanner: {route: []}}", r"scene.scanner.route.*\[\[x, y\]"),
        ("scene: {camera: {bias: [0, 2, 0]}}", r"scene.camera.bias.*\[yaw, pitch, roll\]"),
        ("scene: {camera: {mount: uav}, traffic: {count: 1}}", "output to boxes"),
        ("{scene.camera.mount: uav, map.file: town}", "output to boxes"),
        ("{scene.scanner.enabled: true, map.file: no.osm}", "Cannot use the map .*no.osm"),
        ("scene: [", "not valid YAML"),
    ],
)
def test_a_bad_file_says_what_to_change(tmp_path, text, advice):
    path = tmp_path / "bad.yaml"
    path.write_text(text)
    with pytest.raises(SettingsError, match=advice):
        load_scenario(path)


def test_an_unknown_name_lists_the_scenarios():
    with pytest.raises(SettingsError, match="courtyard, demo, explore, localize, search"):
        load_scenario("cortyard")


def test_the_manual_lists_every_name_and_its_example_loads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    own = {d.name for d in declarations(ScenarioFile)} - {d.name for d in declarations(Settings)}
    assert [name for name in own if f"| `{name}` |" not in manual] == []
    (tmp_path / "example.yaml").write_text(manual.split("```yaml")[1].split("```")[0])
    assert load_scenario(tmp_path / "example.yaml").scene.scanner.sees == "legs"


def test_a_map_lies_beside_its_scenario_and_no_sensor_starts_in_a_building(tmp_path):
    (tmp_path / "shed.osm").write_text(osm([(square(-2, -2, 4), {"building": "shed"})]))
    path = tmp_path / "mine.yaml"
    path.write_text(f"map: {{file: shed.osm, origin: {list(ORIGIN)}}}\nscene.scanner.enabled: true")
    with pytest.raises(SettingsError, match=r"scene.scanner.route starts inside a building"):
        load_scenario(path)
    moved = load_scenario(path, {"scene.scanner.route": [[5, 0]]})
    assert moved.settings.map.file == str(tmp_path / "shed.osm")
