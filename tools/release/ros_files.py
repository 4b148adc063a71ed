"""Messages, services and launch arguments, read from their files so that no ROS is needed."""

import ast
import re
from pathlib import Path
from typing import Any

Arguments = dict[str, dict[str, Any]]


def interfaces(root: Path) -> dict[str, list[str]]:
    """The lines of each .msg and .srv file, without comments."""
    found = {}
    for path in sorted([*root.glob("msg/*.msg"), *root.glob("srv/*.srv")]):
        lines = (line.partition("#")[0] for line in path.read_text("utf-8").splitlines())
        kept = [re.sub(r" ?= ?", "=", " ".join(line.split())) for line in lines if line.strip()]
        found[path.relative_to(root).as_posix()] = kept
    return found


def launch_arguments(root: Path) -> dict[str, Arguments]:
    """Of each launch file: its own, and those that `launching.describe` adds to all."""
    usual: Arguments = {}
    for path in root.glob("tracking_nodes/**/*.py"):
        usual |= _declared(path)
    found = {}
    for path in sorted(root.glob("launch/*.launch.py")):
        (call,) = _calls(path, "describe")
        clock = _keywords(call)["use_sim_time"].lower()
        found[path.name] = dict(sorted((usual | _declared(path)).items()))
        found[path.name]["use_sim_time"] = usual["use_sim_time"] | {"default": repr(clock)}
    return found


def _declared(path: Path) -> Arguments:
    return {
        ast.literal_eval(call.args[0]): {
            "default": _keywords(call).get("default_value"),
            "choices": _keywords(call).get("choices"),
        }
        for call in _calls(path, "DeclareLaunchArgument")
    }


def _calls(path: Path, function: str) -> list[ast.Call]:
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    return [n for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) == function]


def _keywords(call: ast.Call) -> dict[str | None, str]:
    return {keyword.arg: ast.unparse(keyword.value) for keyword in call.keywords}
