import pytest
import rclpy
from rclpy.parameter import Parameter
from ros_probe import DEADLINE

from tracking_core.errors import SettingsError
from tracking_core.settings import declarations, flatten, load_settings, presets
from tracking_core.simulation.scenario import load_scenario
from tracking_nodes.common.parameters import configure, declare, given_by_name


def declared(probe, given):
    overrides = [Parameter(name, value=value) for name, value in given.items()]
    node = rclpy.create_node("subject", context=probe.context, parameter_overrides=overrides)
    return probe.add(node), declare(node, {})


@pytest.mark.parametrize("preset", presets())
def test_every_setting_is_a_described_parameter_holding_the_value_in_force(probe, preset):
    node, configuration = declared(probe, {"preset": preset, "input.wait": 2})
    assert configuration.settings == load_settings(preset, {"input.wait": 2.0})
    values = flatten(configuration.settings.model_dump(mode="json"))
    for setting in declarations():
        expected = [""] if values[setting.name] == [] else values[setting.name]
        assert node.get_parameter(setting.name).value == expected
        assert setting.text in node.describe_parameter(setting.name).description
    limits = node.describe_parameter("input.wait").floating_point_range[0]
    assert (limits.from_value, limits.to_value) == (0.0, 8.0)


def test_a_dump_of_the_parameters_gives_the_same_settings(probe):
    node, configuration = declared(probe, {"scenario": "demo", "input.topics": ["scan"]})
    dump = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    assert configure(dump) == configuration


def test_known_parameters_are_also_found_without_rclpys_private_list(probe):
    given = {"seed": 3, "input.topics": None, "input.wait": 2, "scene.height": 1.5, "out": ""}
    overrides = [Parameter(name, value=value) for name, value in given.items()]
    node = rclpy.create_node("subject", context=probe.context, parameter_overrides=overrides)
    assert given_by_name(probe.add(node)) == given
    assert not any(map(node.has_parameter, given))


def test_a_change_at_run_time_is_refused_since_it_would_do_nothing(probe):
    node, _ = declared(probe, {})
    assert not node.set_parameters([Parameter("input.wait", value=2.0)])[0].successful


def test_parameters_override_the_scenario():
    settings = configure({"scenario": "demo", "planner.mode": False}).settings  # YAML's `off`.
    assert settings.planner.mode == "off"
    assert settings.vehicle == load_scenario("demo").settings.vehicle


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"input.wiat": 1.0}, "input.wait"),
        ({"input.wait": 99.0}, "from 0 to 8 s"),
        ({"input.wait": "soon"}, "input.wait"),
        ({"preset": "robots"}, "people"),
        ({"scenario": "nowhere"}, "courtyard"),
        ({"seed": -1}, "seed"),
        ({"format_version": 2}, "format_version"),
    ],
)
def test_a_bad_parameter_is_refused_with_advice(given, advice):
    with pytest.raises(SettingsError, match=advice):
        configure(given)


@pytest.mark.parametrize(
    ("name", "given", "advice"),
    [
        ("tracker", {"input.wiat": 1.0}, "Did you mean input.wait?"),
        ("planner", {"planner.rate": 0.0}, "planner.rate cannot be 0.0"),
        ("simulator", {"input.topics": ["scan", 3]}, "parameter file"),
    ],
)
def test_a_bad_parameter_stops_the_node_without_a_traceback(probe, name, given, advice):
    assert probe.start(name, **given).wait(DEADLINE) == 2
    assert advice in probe.log(name)
    assert "Traceback" not in probe.log(name)
