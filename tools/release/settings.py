"""Settings, presets and scenarios as plain data."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tracking_core.errors import SettingsError
from tracking_core.settings import Settings, load_settings

# Internal, but nothing public hands out a scene.
from tracking_core.simulation.scenario import ScenarioFile, load_scenario

BARE_SCENARIO = Path(__file__).with_name("inputs") / "bare_scenario.yaml"


def dotted(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested groups as one mapping."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        flat |= (
            dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def values_of(model: BaseModel, prefix: str = "") -> dict[str, Any]:
    """By dotted name, with lists for tuples."""
    return dotted(json.loads(model.model_dump_json()), prefix)


def scenario_values(
    scenario: str | Path, overrides: dict[str, Any] | None = None
) -> dict[str, Any]:
    """All that a scenario comes to: its settings, and what only a scenario file holds."""
    read = load_scenario(scenario, overrides)
    own = {"duration": read.duration, "cutoff": read.cutoff}
    return values_of(read.settings) | values_of(read.scene, "scene.") | own


def value_after_setting(name: str, value: Any) -> Any:
    """What a user gets who changes only this. Raises SettingsError if that is refused."""
    if name.startswith("scene.") or "." not in name:
        return scenario_values(BARE_SCENARIO, {name: value})[name]
    return values_of(load_settings(overrides={name: value}))[name]


def declared(model: type[BaseModel] = ScenarioFile, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The name and JSON schema of each setting, and of what only a scenario file holds."""
    schema = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from declared(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, schema[name]


def describe(config: Path) -> dict[str, Any]:
    """`config` is the folder of the presets and scenarios, which are given where they differ."""
    settings = {name: _setting(name, schema) for name, schema in declared()}

    def changes(values: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if value != settings[name]["default"]}

    presets = sorted(path.stem for path in config.glob("presets/*.yaml"))
    scenarios = sorted(path.stem for path in config.glob("scenarios/*.yaml"))
    return {
        "settings": settings,
        "groups": {name: type(group).__name__ for name, group in Settings()},
        "presets": {name: changes(values_of(load_settings(name))) for name in presets},
        "scenarios": {name: changes(scenario_values(name)) for name in scenarios},
    }


def _setting(name: str, schema: dict[str, Any]) -> dict[str, Any]:
    """`takes` has its choices and the ends of its range, unless another setting rules them out."""
    ends = [schema[key] for key in ("minimum", "maximum") if key in schema]
    takes = []
    for value in schema.get("enum", [False, True] if schema["type"] == "boolean" else ends):
        with suppress(SettingsError):
            if value_after_setting(name, value) == value:
                takes.append(value)
    return {"default": schema["default"], "unit": schema["unit"], "range": ends, "takes": takes}
