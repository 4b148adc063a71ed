"""The public Python names as plain data, and what a later state of them would break."""

import ast
import dataclasses
import inspect
import textwrap
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import UnionType
from typing import Any, get_args

from pydantic import BaseModel

Description = dict[str, Any]

PROTOCOLS = ("__init__", "__len__", "__iter__", "__enter__", "__exit__")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
PACKAGES = ("tracking_core", "tracking_nodes")
NEEDS_LAUNCH = "tracking_nodes.launching"
"""The ROS 2 wheels lack the package `launch`, so this module is read and not imported."""


def public_names() -> dict[str, list[str]]:
    """Each `module:name`, with the members that are held if not all are."""
    lines = Path(__file__).with_name("public_names.txt").read_text("utf-8").splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    return {row[0]: row[1:] for row in rows}


def describe(path: str, only: list[str] | None = None) -> Description:
    """The object at `module:name`. Raises ImportError or AttributeError if there is none."""
    module, name = path.split(":")
    if module == NEEDS_LAUNCH:
        return _from_source(module, name)
    value = getattr(import_module(module), name)
    if isinstance(value, UnionType):
        return {"union": [member.__name__ for member in get_args(value)]}
    if inspect.isclass(value) and not get_args(value):
        return _class(value, only or [])
    if inspect.isfunction(value):
        return {"parameters": _parameters(value)}
    if name.startswith("MAX_"):
        return {"limit": value}
    return {"value": value} if isinstance(value, str) else {}


def _from_source(module: str, name: str) -> Description:
    if find_spec(module) is None:
        raise ImportError(module)
    package, _, leaf = module.partition(".")
    (path,) = Path(*import_module(package).__path__).rglob(f"{leaf}.py")  # It may be an alias.
    for node in ast.parse(path.read_text("utf-8")).body:
        parts = [node] if isinstance(node, ast.FunctionDef) else ast.walk(node)
        if any(name in (getattr(p, key, None) for key in ("id", "name", "asname")) for p in parts):
            return {}
    raise AttributeError(f"{module} has no {name}")


def _class(cls: type, only: list[str]) -> Description:
    public = {path.partition(":")[2] for path in public_names()}
    bases = [b.__name__ for b in cls.__mro__[1:-1] if b.__name__ in public or b is Exception]
    found: Description = {"bases": bases}
    if issubclass(cls, Enum):
        return found | {"members": {member.name: {"value": member.value} for member in cls}}
    members = _members(cls)
    found["members"] = {name: members[name] for name in sorted(members) if not only or name in only}
    found["abstract"] = sorted(getattr(cls, "__abstractmethods__", ()))
    return found


def _members(cls: type) -> dict[str, Description]:
    """Those that keepsight's own classes give it."""
    members: dict[str, Description] = {}
    for owner in reversed(cls.__mro__):
        if owner.__module__.startswith(PACKAGES):
            members |= {name: {} for name in (*inspect.get_annotations(owner), *_assigned(owner))}
            members |= {name: _member(cls, name, value) for name, value in vars(owner).items()}
    if issubclass(cls, BaseModel):  # The settings' own description has their values.
        members = {name: members[name] for name in members if not name.startswith(("model_", "_"))}
    elif dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
        members["__init__"] = {"parameters": _parameters(cls)}
    elif getattr(cls, "_is_protocol", False):
        members.pop("__init__", None)
    return {name: members[name] for name in members if name in PROTOCOLS or name[0] != "_"}


def _member(cls: type, name: str, value: Any) -> Description:
    if isinstance(value, property):
        return {"settable": True} if value.fset else {}
    if inspect.isfunction(value):
        return {"parameters": _parameters(value)[1:]}
    if isinstance(value, classmethod | staticmethod):
        return {"parameters": _parameters(getattr(cls, name))}
    return {}


def _assigned(cls: type) -> Iterator[str]:
    """The attributes that its methods give an instance, or that it declares for type checkers."""
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        match node:
            case ast.Attribute(ast.Name("self"), name, ast.Store()):
                yield name
            case ast.If(ast.Name("TYPE_CHECKING"), body):
                yield from (each.name for each in body if isinstance(each, ast.FunctionDef))


def _parameters(function: Any) -> list[str]:
    """Each as `KIND name` or `KIND name=default`."""
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    made = {f.name: f.default_factory() for f in fields if callable(f.default_factory)}
    return [
        f"{each.kind.name} {name}"
        + ("" if each.default is each.empty else f"={_shown(made.get(name, each.default))}")
        for name, each in inspect.signature(function).parameters.items()
    ]


def _shown(default: Any) -> str:
    """numpy's own text for an array differs between its versions."""
    return f"{default.shape}{default.tolist()}" if hasattr(default, "shape") else repr(default)


def breaks(old: Description, new: Description) -> Iterator[str]:
    """The ways in which a program that was written for `old` could fail with `new`."""
    for key in ("bases", "union"):
        yield from (
            f"{name} left its {key}" for name in set(old.get(key, ())) - set(new.get(key, ()))
        )
    for name in set(new.get("abstract", ())) - set(old.get("abstract", ())):
        yield f"a subclass must now define {name}"
    for key in ("value", "settable"):
        if key in old and old[key] != new.get(key):
            yield f"{key} was {old[key]!r}, and is {new.get(key)!r}"
    if "limit" in old and new["limit"] < old["limit"]:
        yield f"the limit fell from {old['limit']} to {new['limit']}"
    if "parameters" in old:
        yield from _call_breaks(old["parameters"], new.get("parameters"))
    for name, member in old.get("members", {}).items():
        if name not in new.get("members", {}):
            yield f"{name} is gone"
        else:
            yield from (f"{name}: {fault}" for fault in breaks(member, new["members"][name]))


def _call_breaks(old: list[str], new: list[str] | None) -> Iterator[str]:
    if new is None:
        yield "it can no longer be called"
        return
    for place, parameter in enumerate(old):
        candidates = new[place : place + 1] if parameter.startswith(POSITIONAL) else new
        # A parameter that had no default may gain one.
        if not any(parameter in (other, other.partition("=")[0]) for other in candidates):
            yield f"it no longer takes {parameter} at place {place}"
    for parameter in new:
        if "=" not in parameter and not parameter.startswith("VAR_") and parameter not in old:
            yield f"it now needs {parameter}"
