"""Scenario files: a scene, a duration and the pipeline's settings, in one YAML file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tracking_core.common.declare import setting
from tracking_core.common.resources import config_folder
from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.maps.buildings import Buildings
from tracking_core.geometry.maps.loading import is_town, load_world
from tracking_core.settings import (
    Settings,
    flatten,
    read_config,
    read_values,
    validate,
    without_node_options,
)
from tracking_core.simulation.scene import SCANNER_HEIGHT, Scene

FORMAT_VERSION = 1
"""Version of scenario files. A file that names none is version 1."""


class ScenarioFile(Settings):
    """All that a scenario file may hold."""

    duration: float = setting(30.0, "Simulated time.", "s", 0.1, 1e6)
    cutoff: float = setting(1.0, "Cut-off for scoring the run against truth.", "m", 0.001, 1e6)
    scene: Scene = Scene()


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. `settings` configures the Pipeline that runs against it."""

    name: str
    duration: float
    scene: Scene
    settings: Settings
    cutoff: float
    """Metres within which a track counts as a target's, when a run is scored."""

    @property
    def step_rate(self) -> float:
        """Steps per second: enough for every scan and image to have a stamp of its own."""
        rates = [self.scene.scanner.rate] if self.scene.scanner.enabled else []
        rates += [self.scene.camera.rate] if self.scene.camera.mount != "none" else []
        fastest = max(rates)
        steps_per_reading = max(len(rates), -(-self.scene.state_rate // fastest))
        return fastest * steps_per_reading

    @property
    def steps(self) -> int:
        """Number of steps in a run."""
        return round(self.duration * self.step_rate)


def scenarios() -> list[str]:
    """Names of the scenarios that ship with keepsight."""
    return sorted(path.stem for path in (config_folder() / "scenarios").glob("*.yaml"))


def load_scenario(
    name_or_path: str | Path,
    overrides: Mapping[str, Any] | None = None,
    config: str | Path | None = None,
) -> Scenario:
    """Read a scenario, then apply the preset or settings file `config`, then dotted `overrides`."""
    shipped = name_or_path in scenarios()
    path = config_folder() / "scenarios" / f"{name_or_path}.yaml" if shipped else Path(name_or_path)
    if not path.is_file():
        raise SettingsError(
            f"'{name_or_path}' is neither a file nor a scenario. Use one of "
            f"{', '.join(scenarios())}, or the path of a YAML file."
        )
    values = read_values(path, FORMAT_VERSION)
    preset = values.pop("preset", None) or "people"
    if isinstance(name := values.get("map.file"), str) and _names_a_file(name):
        values["map.file"] = os.path.join(path.parent, os.path.expanduser(name))
    chosen = without_node_options(read_config(config)) if config is not None else {}
    read = validate(
        ScenarioFile, {**read_config(preset), **values, **chosen, **flatten(overrides or {})}
    )
    if not read.scene.scanner.enabled and read.scene.camera.mount == "none":
        raise SettingsError(
            f"The scenario '{name_or_path}' has no sensor. Set scene.scanner.enabled to true, or "
            "scene.camera.mount to mast or uav."
        )
    groups = {group: getattr(read, group) for group in Settings.model_fields}
    groups |= read.model_extra or {}
    if _names_a_file(read.map.file):  # So that the run's bag replays from any folder.
        whole = os.path.join(os.getcwd(), os.path.expanduser(read.map.file))
        groups["map"] = read.map.model_copy(update={"file": whole})
    try:
        _check_scene(read.scene, load_world(groups["map"]).buildings)
    except InputError as error:
        raise SettingsError(str(error)) from None
    return Scenario(path.stem, read.duration, read.scene, Settings(**groups), read.cutoff)


def _names_a_file(name: str) -> bool:
    return bool(name) and not is_town(name)


def _check_scene(scene: Scene, buildings: Buildings | None) -> None:
    camera = scene.camera
    if camera.mount != "none" and camera.output == "images" and (scene.traffic.count or buildings):
        raise SettingsError(
            "The simulated images show neither cars nor a map's buildings. Set scene.camera.output "
            "to boxes, or do without them: set scene.traffic.count to 0 and leave map.file empty."
        )
    starts = {"camera.position": camera.position} if camera.mount != "none" else {}
    if scene.scanner.enabled:
        starts["scanner.route"] = (*scene.scanner.route[0], SCANNER_HEIGHT[scene.scanner.sees])
    for name, (x, y, z) in starts.items():
        if buildings and not buildings.clear((x, y, z), (x, y, z)):
            raise SettingsError(
                f"scene.{name} starts inside a building of the map, at ({x:g}, {y:g}) and "
                f"{z:g} m up. Move it, or map.origin."
            )
