"""Keeps a released import path working for a module that lives elsewhere."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class ModuleAliases:
    """A finder and loader (PEP 451) that answers each key of `paths` with its value's module.

    Nothing is imported until an alias is asked for, and both names give the same object.
    """

    def __init__(self, package: str, paths: dict[str, str]) -> None:
        self._paths = {f"{package}.{old}": f"{package}.{new}" for old, new in paths.items()}

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._paths else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own placeholder will do."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._paths[module.__name__])


def alias_modules(package: str, paths: dict[str, str]) -> None:
    """Let `package.KEY` import `package.VALUE`."""
    sys.meta_path.append(ModuleAliases(package, paths))
