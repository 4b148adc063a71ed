"""All settings in one object, read from presets, YAML files and KEY=VALUE overrides."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError

from tracking_core.declare import Group
from tracking_core.errors import SettingsError
from tracking_core.extent.settings import ExtentSettings
from tracking_core.geometry.map_settings import MapSettings
from tracking_core.motion.settings import (
    BoundedSettings,
    FieldSettings,
    GpSettings,
    JumpSettings,
    MotionSettings,
    RoadSettings,
)
from tracking_core.planning.explore_settings import ExploreSettings
from tracking_core.planning.localize_settings import LocalizeSettings
from tracking_core.planning.settings import (
    GimbalSettings,
    LawnmowerSettings,
    PlannerSettings,
    SearchSettings,
    VehicleSettings,
)
from tracking_core.resources import config_folder
from tracking_core.sensing.camera_settings import CameraSettings
from tracking_core.sensing.detection_settings import DetectionSettings
from tracking_core.sensing.input_settings import InputSettings
from tracking_core.sensing.laser_settings import LaserSettings
from tracking_core.trackers.method_settings import (
    LmbSettings,
    MhtSettings,
    MixtureSettings,
    PdaSettings,
)
from tracking_core.trackers.settings import TrackerSettings

FORMAT_VERSION = 1
"""Version of settings files. A file that names none is version 1."""
MAX_NESTING = 12
MAX_ENTRIES = 10_000

Model = TypeVar("Model", bound=BaseModel)


class Settings(Group):
    """Every setting. Each is also a ROS parameter named `group.setting`."""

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


@dataclass(frozen=True)
class Declaration:
    """One setting as declared, for ROS parameters, the manual and error messages."""

    name: str
    default: Any
    text: str
    unit: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]

    def allowed(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return "a name"
        if isinstance(self.default, tuple):
            return "a list"
        number = "a whole number" if isinstance(self.default, int) else "a number"
        if self.low is None or self.high is None:
            return number
        return f"{number} from {self.low:g} to {self.high:g} {self.unit}".rstrip()


def declarations(model: type[BaseModel] = Settings, prefix: str = "") -> Iterator[Declaration]:
    """Every setting of `model`, in the order of declaration."""
    for name, info in model.model_fields.items():
        kind = info.annotation
        if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from declarations(kind, f"{prefix}{name}.")
            continue
        extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
        low = next((rule.ge for rule in info.metadata if hasattr(rule, "ge")), None)
        high = next((rule.le for rule in info.metadata if hasattr(rule, "le")), None)
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        unit = str(extra.get("unit", ""))
        yield Declaration(
            prefix + name, info.default, info.description or "", unit, low, high, choices
        )


def flatten(tree: Mapping[Any, Any]) -> dict[str, Any]:
    """Nested groups as one mapping from dotted names."""
    flat: dict[str, Any] = {}
    visited = 0

    def visit(node: Mapping[Any, Any], prefix: str, depth: int) -> None:
        nonlocal visited
        visited += len(node)
        if depth > MAX_NESTING or visited > MAX_ENTRIES:
            raise SettingsError("The settings are nested too deeply. Write them as group.setting.")
        for key, value in node.items():
            if isinstance(value, Mapping):
                visit(value, f"{prefix}{key}.", depth + 1)
            else:
                flat[f"{prefix}{key}"] = value

    visit(tree, "", 0)
    return flat


def validate(model: type[Model], values: Mapping[str, Any]) -> Model:
    """Build `model` from dotted names, or raise SettingsError saying what to change."""
    known = {declared.name: declared for declared in declarations(model)}
    tree: dict[str, Any] = {}
    for name, value in values.items():
        if name not in known:
            raise SettingsError(_unknown(name, list(known)))
        *groups, leaf = name.split(".")
        node = tree
        for group in groups:
            node = node.setdefault(group, {})
        node[leaf] = _as_meant(known[name], value)
    try:
        return model.model_validate(tree)
    except ValidationError as error:
        fault = error.errors()[0]
        name = ".".join(str(part) for part in fault["loc"])
        reason = fault["msg"].removeprefix("Value error, ")
        if name in known and fault["type"] != "value_error":
            given = repr(values.get(name))[:80]
            raise SettingsError(
                f"{name} cannot be {given}. Set it to {known[name].allowed()}."
            ) from None
        raise SettingsError(f"{name}: {reason}" if name else reason) from None


def _unknown(name: str, known: list[str]) -> str:
    close = [other for other in known if name == other.rpartition(".")[2]]
    close = close or difflib.get_close_matches(name, known, n=1, cutoff=0.8)
    if close:
        return f"Unknown setting '{name}'. Did you mean {' or '.join(close)}?"
    siblings = [other for other in known if other.startswith(name.partition(".")[0] + ".")]
    if siblings:
        return f"Unknown setting '{name}'. Use one of {', '.join(siblings)}."
    groups = dict.fromkeys(other.partition(".")[0] for other in known)
    return f"Unknown setting '{name}'. Names start with one of {', '.join(groups)}."


def _as_meant(declared: Declaration, value: Any) -> Any:
    """Undo YAML's guesses: it reads `off` as false, and a list of one item is often left bare."""
    if value is False and "off" in declared.choices:
        return "off"
    if isinstance(declared.default, tuple):
        items = value if isinstance(value, list | tuple) else [value]
        return [item for item in items if item not in ("", None)]
    if isinstance(declared.default, str) and not declared.choices:
        return "" if value is None else str(value) if type(value) is int else value
    if isinstance(value, bool) and not isinstance(declared.default, bool):
        return str(value).lower()  # Refused by name, where pydantic would take it for 0 or 1.
    return value


def parse_overrides(pairs: Sequence[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs, each value as YAML."""
    values = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise SettingsError(f"Cannot read {pair!r}. Write KEY=VALUE, as in extent.radius=0.3.")
        try:
            values[key.strip()] = yaml.safe_load(text)
        except (yaml.YAMLError, RecursionError, ValueError):
            raise SettingsError(f"Cannot read the value in {pair!r}. Check its brackets.") from None
    return values


def read_yaml(path: Path) -> dict[Any, Any]:
    """The mapping in a YAML file, which may be UTF-8 or UTF-16."""
    try:
        tree = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.reader.ReaderError:
        raise SettingsError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "unreadable value"
        raise SettingsError(
            f"{path}{where} is not valid YAML ({problem}). Correct it, and indent with spaces."
        ) from None
    if tree is not None and not isinstance(tree, dict):
        raise SettingsError(f"{path} must hold 'name: value' lines.")
    return tree or {}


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
    flat = flatten(read_yaml(path))
    values = {name.rpartition("ros__parameters.")[2]: value for name, value in flat.items()}
    values.pop("use_sim_time", None)
    if str(values.pop("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise SettingsError(f"{path} has a format_version other than 1. Upgrade keepsight.")
    base = values.pop("preset", None)
    if base is not None and base not in presets():
        raise SettingsError(f"{path} names no known preset. Use one of {', '.join(presets())}.")
    return {**(read_config(base) if base else {}), **values}


def load_settings(
    config: str | Path = "people", overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Settings from a preset or YAML file, with dotted `overrides` on top."""
    return validate(Settings, {**read_config(config), **flatten(overrides or {})})
