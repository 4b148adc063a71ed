"""All settings in one object, read from presets, YAML files and KEY=VALUE overrides."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, create_model, model_validator

from tracking_core.common.declarations import Declaration, Model, build, declared_in, flatten
from tracking_core.common.declare import Group
from tracking_core.common.registry import InstalledPlugin, Registry, listed
from tracking_core.common.resources import config_folder
from tracking_core.common.yaml_text import parse_yaml, read_yaml
from tracking_core.errors import SettingsError
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.maps.settings import MapSettings
from tracking_core.motion.settings import (
    BoundedSettings,
    FieldSettings,
    GpSettings,
    JumpSettings,
    MotionSettings,
    RoadSettings,
)
from tracking_core.planning.explore.settings import ExploreSettings
from tracking_core.planning.localize.settings import LocalizeSettings
from tracking_core.planning.settings import (
    GimbalSettings,
    LawnmowerSettings,
    PlannerSettings,
    SearchSettings,
    VehicleSettings,
)
from tracking_core.sensing.camera.settings import CameraSettings
from tracking_core.sensing.detections.settings import DetectionSettings
from tracking_core.sensing.intake.settings import InputSettings
from tracking_core.sensing.laser.settings import LaserSettings
from tracking_core.trackers.method_settings import (
    LmbSettings,
    MhtSettings,
    MixtureSettings,
    PdaSettings,
)
from tracking_core.trackers.settings import TrackerSettings

FORMAT_VERSION = 1
"""Version of settings files. A file that names none is version 1."""
WRAPPED = re.compile(r"(?:(.*)\.)?ros__parameters(?:\.(.*))?", re.DOTALL)
ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
NODE_OPTIONS = ("lockstep", "bridge", "out", "fly")
"""Parameters of the nodes that change no setting."""
OTHER_KEYS = ("format_version", "preset", "scenario", "seed", "scene", "duration", "cutoff")
"""What else a file may hold beside the groups."""
NODES = ("tracker", "foreground", "planner", "simulator")


class Settings(Group):
    """Every setting. Each is also a ROS parameter named `group.setting`.

    A chosen plug-in that has settings adds its group, under the plug-in's name.
    """

    model_config = ConfigDict(extra="allow")

    input: InputSettings = InputSettings()
    laser: LaserSettings = LaserSettings()
    camera: CameraSettings = CameraSettings()
    detections: DetectionSettings = DetectionSettings()
    map: MapSettings = MapSettings()
    tracker: TrackerSettings = TrackerSettings()
    lmb: LmbSettings = LmbSettings()
    mht: MhtSettings = MhtSettings()
    mixture_particle: MixtureSettings = MixtureSettings()
    pda: PdaSettings = PdaSettings()
    extent: ExtentSettings = ExtentSettings()
    motion: MotionSettings = MotionSettings()
    gp: GpSettings = GpSettings()
    bounded: BoundedSettings = BoundedSettings()
    jump: JumpSettings = JumpSettings()
    field: FieldSettings = FieldSettings()
    road: RoadSettings = RoadSettings()
    planner: PlannerSettings = PlannerSettings()
    search: SearchSettings = SearchSettings()
    localize: LocalizeSettings = LocalizeSettings()
    explore: ExploreSettings = ExploreSettings()
    lawnmower: LawnmowerSettings = LawnmowerSettings()
    gimbal: GimbalSettings = GimbalSettings()
    vehicle: VehicleSettings = VehicleSettings()

    @property
    def lateness(self) -> float:
        """Seconds by which a reading may be older than the tracks, and still be used."""
        return max(self.input.max_lateness, self.tracker.late_lag)

    @model_validator(mode="after")
    def _add_plugin_groups(self) -> "Settings":
        given, chosen = self.model_extra, chosen_plugins(self)
        if given is not None and (given or chosen):
            # As with ours, a file may hold settings of a part that this run does not choose.
            checked = plugin_groups(chosen, given).model_validate(given)
            given.clear()
            given |= {name: getattr(checked, name) for name in plugin_groups(chosen).model_fields}
        return self


def declarations(model: type[BaseModel] = Settings) -> Iterator[Declaration]:
    """Every setting of `model`, by default all of keepsight's own."""
    return declared_in(model)


@cache
def registries() -> dict[str, Registry[Any]]:
    """By the name of the setting that chooses from each."""
    return {each.name: each.registry for each in declarations() if each.registry}


def installed_plugins() -> list[InstalledPlugin]:
    """Of all registries."""
    return [plugin for registry in registries().values() for plugin in registry.installed()]


def chosen_plugins(settings: Settings) -> list[InstalledPlugin]:
    """Raises SettingsError if a chosen name is unknown or ambiguous."""
    return _chosen({name: attrgetter(name)(settings) for name in registries()})


def _chosen(values: Mapping[str, Any]) -> list[InstalledPlugin]:
    found = []
    for setting, registry in registries().items():
        group, _, leaf = setting.partition(".")
        # A default is always ours, or a clash with its name would stop every run.
        default = listed(getattr(Settings.model_fields[group].default, leaf))
        found += [registry.plugin(n) for n in listed(values.get(setting)) if n not in default]
    return [plugin for plugin in found if plugin]


def plugin_groups(chosen: Sequence[InstalledPlugin], names: Iterable[str] = ()) -> type[Group]:
    """A model of the groups of the `chosen` plug-ins, and of any others that have these `names`.

    Raises SettingsError if one is broken, or the name of its group is taken.
    """
    taken = {*Settings.model_fields, *dir(Settings), *OTHER_KEYS, *NODE_OPTIONS}
    others = set(names) - taken - {plugin.name for plugin in chosen}
    groups: dict[str, Any] = {}
    owners = dict.fromkeys(taken, "keepsight")
    for plugin in [*chosen, *(each for each in installed_plugins() if each.name in others)]:
        name, group = plugin.name, plugin.load().settings
        if group is None or groups.get(name, (None,))[0] is group:
            continue
        if name in owners:
            raise SettingsError(
                f"{plugin} cannot call its settings '{name}', since {owners[name]} uses that "
                "name. Rename the entry point."
            )
        with plugin.blamed():
            groups[name], owners[name] = (group, group()), plugin.package
    return create_model("Settings", __base__=Group, **groups)


def validate(model: type[Model], values: Mapping[str, Any]) -> Model:
    """Build `model` from dotted names, or raise SettingsError saying what to change."""
    if not issubclass(model, Settings):
        return build(model, values)
    chosen = _chosen(values)
    others = {name.partition(".")[0] for name in values} - model.model_fields.keys()
    more = declared_in(plugin_groups(chosen, others)) if chosen or others else ()
    return build(model, values, more)


def parse_overrides(pairs: Sequence[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs, each value as YAML."""
    values = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise SettingsError(f"Cannot read {pair!r}. Write KEY=VALUE, as in extent.radius=0.3.")
        values[key.strip()] = parse_yaml(text, f"The value of {key.strip()[:80]}")
    return values


def presets() -> list[str]:
    """Names of the presets."""
    return sorted(path.stem for path in (config_folder() / "presets").glob("*.yaml"))


def read_config(config: str | Path) -> dict[str, Any]:
    """The dotted settings of a preset or a file, with or without `ros__parameters` wrappers.

    A file may start from a preset by naming it under `preset`.
    """
    path = config_folder() / "presets" / f"{config}.yaml" if config in presets() else Path(config)
    if not path.is_file():
        raise SettingsError(
            f"'{config}' is neither a file nor a preset. Use one of {', '.join(presets())}, "
            "or the path of a YAML file."
        )
    values = read_values(path)
    base = values.pop("preset", None)
    return {**(read_config(base) if base else {}), **values}


def read_values(path: Path, version: int = FORMAT_VERSION) -> dict[str, Any]:
    """The dotted names in a file of settings or a scenario. Its version and preset are checked."""
    values = _unwrapped(flatten(read_yaml(path)), path)
    values = {name: value for name, value in values.items() if not name.startswith(ROS_PARAMETERS)}
    if values.pop("format_version", version) not in (version, str(version)):
        raise SettingsError(f"{path} has a format_version other than {version}. Upgrade keepsight.")
    if (preset := values.get("preset")) not in (None, "", *presets()):
        raise SettingsError(
            f"{path} names no known preset with {repr(preset)[:80]}. Use one of "
            f"{', '.join(presets())}."
        )
    return values


def _unwrapped(flat: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """One pipeline's values from a ROS parameter file, where a node's own outrank a wildcard's."""
    nodes: dict[str, dict[str, Any]] = {}
    for name, value in flat.items():
        wrapped = WRAPPED.fullmatch(name)
        node, leaf = (wrapped[1] or "", wrapped[2]) if wrapped else ("", name)
        nodes.setdefault(node, {}).update({leaf: value} if leaf else {})
    groups = {*Settings.model_fields, "preset", "scene", "duration"}
    groups |= {plugin.name for plugin in installed_plugins()}
    ours = [
        node
        for node, values in nodes.items()
        if re.split("[./]", node)[-1] in ("", "*", "**", *NODES)
        or any(name.partition(".")[0] in groups for name in values)
    ]
    shared: dict[str, Any] = {}
    owned: dict[str, tuple[str, Any]] = {}
    for node in ours or nodes:  # Other packages' nodes may share the file.
        if not node or "*" in node:
            shared |= nodes[node]
            continue
        for name, value in nodes[node].items():
            first, held = owned.setdefault(name, (node, value))
            if held != value and not name.startswith(ROS_PARAMETERS) and name not in NODE_OPTIONS:
                raise SettingsError(
                    f"{path} gives {name} one value for {first} and another for {node}, and one "
                    "pipeline stands for both here. Give a file with only one of them."
                )
    return shared | {name: value for name, (_, value) in owned.items()}


def without_node_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """The settings among a file's `values`, which may also serve the nodes.

    A scenario or a seed that is set stays, and so is refused: leaving it out would change the run.
    """
    return {
        name: value
        for name, value in values.items()
        if name not in NODE_OPTIONS and (value or name not in ("scenario", "seed"))
    }


def load_settings(
    config: str | Path = "people", overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Settings from a preset or YAML file, with dotted `overrides` on top."""
    values = without_node_options(read_config(config))
    return validate(Settings, {**values, **flatten(overrides or {})})
