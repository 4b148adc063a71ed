"""Groups of settings as dotted names: what each declares, and building one from such values."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from tracking_core.common.registry import Registry
from tracking_core.common.yaml_text import MAX_NESTING
from tracking_core.errors import SettingsError

MAX_ENTRIES = 10_000
EXPONENT = re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+")

Model = TypeVar("Model", bound=BaseModel)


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
    registry: Registry[Any] | None = None
    """If plug-ins may add to the `choices`."""

    def allowed(self) -> str:
        """The values that it takes, in words."""
        if choices := self.registry.names() if self.registry else self.choices:
            return ("any of " if isinstance(self.default, tuple) else "one of ") + ", ".join(
                choices
            )
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return "a name"
        if isinstance(self.default, tuple):
            return "a list"
        number = "a whole number" if isinstance(self.default, int) else "a number"
        if self.low is None and self.high is None:
            return number
        start = " up" if self.low is None else f" from {self.low:g}"
        end = "" if self.high is None else f" to {self.high:g}"
        return f"{number}{start}{end} {self.unit}".rstrip()


def declared_in(model: type[BaseModel], prefix: str = "") -> Iterator[Declaration]:
    """Every setting of `model`, in the order of declaration."""
    for name, info in model.model_fields.items():
        kind = info.annotation
        if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from declared_in(kind, f"{prefix}{name}.")
            continue
        extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
        low = next((rule.ge for rule in info.metadata if hasattr(rule, "ge")), None)
        high = next((rule.le for rule in info.metadata if hasattr(rule, "le")), None)
        registry = next((rule for rule in info.metadata if isinstance(rule, Registry)), None)
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        choices = tuple(registry.builtin) if registry else choices
        default = float(info.default) if kind is float else info.default
        text, unit = info.description or "", str(extra.get("unit", ""))
        yield Declaration(prefix + name, default, text, unit, low, high, choices, registry)


def declarations_of(values: BaseModel) -> Iterator[Declaration]:
    """Every setting that `values` holds, those of its plug-ins too."""
    yield from declared_in(type(values))
    for name, group in (values.model_extra or {}).items():
        yield from declared_in(type(group), f"{name}.")


def flatten(tree: Mapping[Any, Any]) -> dict[str, Any]:
    """Nested groups as one mapping from dotted names."""
    flat: dict[str, Any] = {}
    visited = 0

    def visit(node: Mapping[Any, Any], prefix: str, depth: int) -> None:
        nonlocal visited
        visited += len(node)
        if depth > MAX_NESTING or visited > MAX_ENTRIES:
            raise SettingsError(
                f"The settings are nested too deeply, or number over {MAX_ENTRIES}. Write each "
                "once, as group.setting."
            )
        for key, value in node.items():
            if isinstance(value, Mapping):
                visit(value, f"{prefix}{key}.", depth + 1)
            else:
                flat[f"{prefix}{key}"] = value

    visit(tree, "", 0)
    return flat


def build(model: type[Model], values: Mapping[str, Any], more: Iterable[Declaration] = ()) -> Model:
    """`model` from dotted names, its own and `more`. Raises SettingsError saying what to change."""
    known = {declared.name: declared for declared in (*declared_in(model), *more)}
    tree: dict[str, Any] = {}
    for name, value in values.items():
        if value is None and any(other.startswith(f"{name}.") for other in known):
            continue  # A group whose lines are all commented out.
        if name not in known:
            raise SettingsError(_unknown(name[:200], list(known)))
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
    if isinstance(value, str) and EXPONENT.fullmatch(value):
        return float(value)  # YAML 1.1 leaves 1e3 as text, which pydantic takes for no integer.
    return value
