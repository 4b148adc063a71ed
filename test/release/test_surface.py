"""Released names, settings, flags, messages and launch arguments are all still there."""

from importlib import import_module

import pytest
from releases import ROOT, each_pinned, pinned

from tools.release import command_line, python_api, ros_files, settings
from tracking_core.settings import Settings, load_settings


@each_pinned("python")
def test_a_public_name_is_where_it_was_and_takes_what_it_took(name, old):
    try:
        new = python_api.describe(name)
    except ModuleNotFoundError as error:
        if not name.startswith("tracking_nodes") or error.name.startswith(python_api.PACKAGES):
            raise
        pytest.skip(f"needs {error.name}")
    assert list(python_api.breaks(old, new)) == []


def test_the_list_of_public_names_has_all_that_were_released(release):
    assert set(pinned(release, "python")) <= set(python_api.public_names())


@each_pinned("commands")
def test_a_command_takes_what_it_took(name, old):
    assert list(command_line.breaks(old, command_line.describe()[name])) == []


@each_pinned("interfaces")
def test_a_message_or_service_has_the_same_layout(name, old):
    assert ros_files.interfaces(ROOT)[name] == old


@each_pinned("launch")
def test_a_launch_file_takes_what_it_took(name, old):
    new = ros_files.launch_arguments(ROOT)[name]
    assert {argument: new.get(argument) for argument in old} == old
    assert all(new[argument]["default"] is not None for argument in new.keys() - old.keys())


def defaults(release):
    return {name: old["default"] for name, old in pinned(release, "settings")["settings"].items()}


def test_every_setting_has_its_default_its_unit_and_at_least_its_range(release):
    schemas = dict(settings.declared())
    for name, old in pinned(release, "settings")["settings"].items():
        new = schemas[name]
        assert (name, new["default"], new["unit"]) == (name, old["default"], old["unit"])
        for end in old["range"]:
            assert new.get("minimum", end) <= end <= new.get("maximum", end), name


def test_every_setting_takes_the_values_that_it_took(release):
    for name, old in pinned(release, "settings")["settings"].items():
        for value in old["takes"]:
            assert settings.value_after_setting(name, value) == value, name


def test_settings_are_built_from_the_released_classes_of_their_groups(release):
    modules = dict(reversed(path.split(":")) for path in pinned(release, "python"))
    groups = {
        group: getattr(import_module(modules[name]), name)()
        for group, name in pinned(release, "settings")["groups"].items()
    }
    assert Settings(**groups) == Settings() == load_settings()


def test_presets_have_their_values(release):
    for name, changes in pinned(release, "settings")["presets"].items():
        new = settings.values_of(load_settings(name))
        groups = pinned(release, "settings")["groups"]
        old = {key: v for key, v in defaults(release).items() if key.partition(".")[0] in groups}
        assert {key: new[key] for key in old} == old | changes, name


def test_scenarios_have_their_values(release):
    for name, changes in pinned(release, "settings")["scenarios"].items():
        new, old = settings.scenario_values(name), defaults(release)
        assert {key: new[key] for key in old} == old | changes, name
