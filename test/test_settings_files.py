"""Settings and scenarios as people write them."""

import pytest
import yaml

from tracking_core.common.yaml_text import MAX_BYTES, MAX_NESTING, MAX_VALUES, parse_yaml
from tracking_core.errors import SettingsError
from tracking_core.settings import Settings, load_settings, parse_overrides
from tracking_core.simulation.scenario import load_scenario

PLAIN = "# Café\nextent:\n  radius: 1\n  legs: false\ndetections:\n  sigma: 1e-3\n"
MEANT = {"extent.radius": 1.0, "extent.legs": False, "detections.sigma": 0.001}


def written(folder, text, encoding="utf-8"):
    path = folder / "réglages du hall.yaml"
    path.write_bytes(text.encode(encoding))
    return path


def wrapped(node, text=PLAIN):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {row}\n" for row in text.splitlines())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    assert load_settings(written(tmp_path, PLAIN, encoding)) == load_settings(overrides=MEANT)


@pytest.mark.parametrize(
    "text",
    [
        wrapped("/**"),
        wrapped("/robot_1/my_node"),
        "robot_1:\n  tracker:\n    ros__parameters: {extent.radius: 1, extent.legs: no,\n"
        "      detections.sigma: '0.001'}\n",
        wrapped("tracker") + wrapped("/**", "extent.radius: 5"),
        wrapped("tracker")
        + wrapped("planner", "fly: true\nuse_sim_time: true\nextent.radius: 1.0"),
        wrapped("amcl", "max_particles: 2000") + wrapped("hall") + wrapped("planner", ""),
        wrapped("/**", "extent.radius: 1") + wrapped("/**", PLAIN.replace("  radius: 1\n", "")),
        wrapped("tracker", PLAIN + "qos_overrides: {/tf: {subscription: {depth: 9}}}"),
        PLAIN.replace("  legs", "extent:\n  legs"),
        PLAIN.replace("  legs", "  <<: &shared {radius: 7}\n  legs"),
        PLAIN + "laser:\n  # background: grid\nformat_version: 1.0\npreset:\n",
        PLAIN.replace("\n", "\r\n").replace(" ", "\u00a0"),
        f"---\n{PLAIN}---\n",
        f"```yaml\n{PLAIN}```\n",
    ],
)
def test_dialects(tmp_path, text):
    assert load_settings(written(tmp_path, text)) == load_settings(overrides=MEANT)


def test_a_dump_of_a_nodes_parameters(tmp_path):
    own = {"preset": "", "scenario": "", "seed": 0, "lockstep": True, "bridge": "", "out": "run"}
    own |= {"fly": False, "use_sim_time": False, "start_type_description_service": True}
    settings = load_settings("vehicles")
    tree = {"/tracker": {"ros__parameters": settings.model_dump(mode="json") | own}}
    assert load_settings(written(tmp_path, yaml.safe_dump(tree))) == settings


@pytest.mark.parametrize(
    ("name", "text", "meant"),
    [
        ("scene.scanner.beams", "1e3", 1000),
        ("scene.scanner.beams", "360.0", 360),
        ("scene.scanner.beams", "0100", 100),
        ("duration", "2.5E1", 25),
        ("input.frame", "007", "007"),
        ("input.frame", "1e3", "1e3"),
        ("input.frame", "2024-03-01", "2024-03-01"),
    ],
)
def test_values_are_what_they_look_like(tmp_path, name, text, meant):
    file = written(tmp_path, wrapped("/**", f"scene.scanner.enabled: true\n{name}: {text}"))
    scenario = load_scenario(file)
    found = {
        "scene.scanner.beams": scenario.scene.scanner.beams,
        "duration": scenario.duration,
        "input.frame": scenario.settings.input.frame,
    }
    assert found[name] == meant


def doubling(form):
    """Each line stands for nine of the line above."""
    rows = [
        f"a{n}: &a{n} {form.replace('ITEMS', ', '.join([f'*a{n - 1}'] * 9))}" for n in range(1, 9)
    ]
    return "\n".join(["a0: &a0 {x: 1}", *rows])


CHAIN = "a0: &a0 [1]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 30))
FAULTS = {
    "tab": ("extent:\n\tradius: 1\n", "line 2 .* indent with spaces"),
    "no space": ("extent.radius:1\n", "space after the colon"),
    "decimal comma": ("extent.radius: 0,3\n", "cannot be '0,3'"),
    "base 60": ("extent.radius: 1:30\n", "cannot be '1:30'"),
    "long number": ("extent.radius: 0x" + "f" * 9000, "extent.radius cannot be"),
    "preset": ("preset: Cars\n", "no known preset with 'Cars'"),
    "misspelt": (wrapped("tracker", "radus: 1") + wrapped("/**"), "Unknown setting 'radus'"),
    "nothing known": (wrapped("hall", "radus: 1"), "Unknown setting 'radus'"),
    "seed": (wrapped("/**", "seed: 4"), "Unknown setting 'seed'"),
    "at odds": (wrapped("a") + wrapped("b", "extent.radius: 2"), "for a and another for b"),
    "code": ("a: !!python/object/apply:builtins.print [x]\n", "line 1: the tag !!python"),
    "wrong tag": ("a: !!bool perhaps\n", "line 1: the tag !!bool"),
    "wrong kind": ("a: !!map [1]\nb: !!timestamp [1]\n", "line 1"),
    "list as name": ("? [a]\n: 1\n", "line 1"),
    "binary": ("a: \x00\x01\x02", "no text"),
    "large": ("#" * (MAX_BYTES + 1), "over 1 MB"),
    "deep": ("a: " + "[" * 100_000, f"line 1: nested too deeply, past {MAX_NESTING}"),
    "deep by aliases": (CHAIN, f"line {MAX_NESTING}: nested too deeply"),
    "endless": ("a: &a [*a]\n", "nested too deeply"),
    "aliases": (doubling("[ITEMS]"), f"line 6: more than {MAX_VALUES} values"),
    "long aliases": (f"a: &a {'x' * 90_000}\nb: [{'*a, ' * 900}]", "line 2: more than"),
    "merges": (doubling("{<<: [ITEMS]}"), f"line 6: more than {MAX_VALUES} values"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_name_the_cause(tmp_path, fault):
    text, advice = FAULTS[fault]
    with pytest.raises(SettingsError, match=advice):
        load_settings(written(tmp_path, text))


def test_nesting_up_to_the_limit_is_read():
    text = "[" * MAX_NESTING + "]" * MAX_NESTING
    assert parse_yaml(text, "text") == yaml.safe_load(text)
    with pytest.raises(SettingsError, match="nested too deeply"):
        parse_overrides([f"input.topics=[{text}]"])


def test_an_empty_file_changes_nothing(tmp_path):
    assert load_settings(written(tmp_path, "# extent:\n")) == Settings()
