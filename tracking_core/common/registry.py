"""The parts that a setting chooses among: our own, and those that other packages add."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from tracking_core.common.declare import Group
from tracking_core.errors import KeepsightError, SettingsError

Part = TypeVar("Part")
Tell = Callable[[str], None]
"""Gives the user a notice."""


@dataclass(frozen=True)
class Plugin:
    """What an entry point refers to."""

    factory: Callable[..., Any]
    """Makes the part. Its first argument is the run's Settings."""
    settings: type[Group] | None = None
    """Its own settings. They become the group of Settings that has the entry point's name."""


@dataclass(frozen=True)
class InstalledPlugin:
    """An entry point of another package. Nothing is imported before `load`."""

    setting: str
    """The one that chooses it."""
    name: str
    package: str
    version: str
    reference: str

    def __str__(self) -> str:
        return f"{self.setting}={self.name} of the package {self.package} {self.version}"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn a failure of its code into a SettingsError that names the package."""
        try:
            yield
        except KeepsightError:
            raise
        except (Exception, SystemExit) as error:
            raise SettingsError(
                f"{self} is broken ({type(error).__name__}: {error}). Repair or upgrade that "
                f"package, or change {self.setting}."
            ) from error

    def load(self) -> Plugin:
        """Import it. Raises SettingsError."""
        with self.blamed():
            plugin = EntryPoint(self.name, self.reference, "").load()
            if not isinstance(plugin, Plugin):
                raise TypeError(f"{self.reference} is no tracking_core.plugins.Plugin")
            if plugin.settings is not None:
                if not re.fullmatch(r"[a-z][a-z0-9_]*", self.name):
                    raise ValueError("the name of a group of settings has only a-z, 0-9 and _")
                _check_group(plugin.settings)
            return plugin


def _check_group(group: type[Group]) -> None:
    if not (isinstance(group, type) and issubclass(group, Group)):
        raise TypeError("its settings are no subclass of tracking_core.plugins.Group")
    for name, info in group.model_fields.items():
        if not isinstance(info.default, int | float | str | tuple):  # All that ROS can hold.
            raise TypeError(f"its setting {name} needs a number, a text or a tuple as its default")


class Registry(Generic[Part]):
    """From each value of one `setting` to the factory of a part.

    `builtin` has our own factories, each as "module:name", so that only the chosen one is
    imported. Other packages add theirs as entry points of `entry_group`. What they make must have
    the public members of `interface`, which is "module:name" too.

    A setting of type `Annotated[str, registry]` takes just these names, as one of type
    `Annotated[tuple[str, ...], registry]` takes a list of them.
    """

    def __init__(
        self, setting: str, entry_group: str, interface: str, builtin: Mapping[str, str]
    ) -> None:
        self.setting, self.entry_group = setting, entry_group
        self.interface, self.builtin = interface, builtin

    def installed(self) -> list[InstalledPlugin]:
        """The plug-ins, whether or not they work."""
        found = [
            InstalledPlugin(self.setting, each.name, each.dist.name, each.dist.version, each.value)
            for each in _entry_points().select(group=self.entry_group)
        ]
        return sorted(found, key=str)

    def names(self) -> list[str]:
        """Ours, and then those of the plug-ins."""
        return list(dict.fromkeys([*self.builtin, *(each.name for each in self.installed())]))

    def plugin(self, name: str) -> InstalledPlugin | None:
        """The plug-in of this name, or None for ours. Raises SettingsError unless just one is."""
        found = [each for each in self.installed() if each.name == name]
        owners = [each.package for each in found] + ["keepsight"] * (name in self.builtin)
        if not owners:
            raise SettingsError(
                f"{self.setting} cannot be {name[:80]!r}. Set it to one of "
                f"{', '.join(self.names())}. For a plug-in, install its package."
            )
        if len(owners) > 1:
            raise SettingsError(
                f"{self.setting}={name} is ambiguous: the packages {' and '.join(owners)} each "
                f"have that name. Uninstall {owners[0]}, or rename its entry point."
            )
        return found[0] if found else None

    def factory(self, name: str) -> Callable[..., Part]:
        """Raises SettingsError if there is none, or it cannot be imported."""
        plugin = None if name in self.builtin else self.plugin(name)
        return plugin.load().factory if plugin else resolve_name(self.builtin[name])

    def create(self, name: str, *arguments: Any) -> Part:
        """Call the factory. Raises SettingsError if a plug-in's fails, or makes something else."""
        plugin = None if name in self.builtin else self.plugin(name)
        if plugin is None:
            return self.factory(name)(*arguments)
        members = [each for each in dir(resolve_name(self.interface)) if each[0] != "_"]
        with plugin.blamed():
            part = self.factory(name)(*arguments)
            if lacking := [each for each in members if each not in dir(part)]:
                raise TypeError(f"the {type(part).__name__} it makes lacks {', '.join(lacking)}")
            return part

    def __get_pydantic_core_schema__(self, kind: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(self._known, handler(kind))

    def _known(self, value: str | tuple[str, ...]) -> str | tuple[str, ...]:
        if not set(listed(value)) <= set(self.names()):
            names = {"names": ", ".join(self.names())}
            raise PydanticCustomError("literal_error", "Input should be one of {names}", names)
        return value


def listed(value: Any) -> list[str]:
    """The names in the value of a setting that takes one, or a list of them."""
    items = value if isinstance(value, list | tuple) else [value]
    return [item for item in items if isinstance(item, str) and item]


@cache
def _entry_points() -> Any:
    """Read once: it opens a file of every installed package."""
    return entry_points()
