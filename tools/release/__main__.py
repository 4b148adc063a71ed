"""Pin the keepsight that Python imports: `python -m tools.release test/release`.

Run it once for each release, with ROS sourced. It writes a folder named after the version.
"""

import json
import sys
from pathlib import Path
from typing import Any

import tracking_core
from tracking_core.version import VERSION

from . import command_line, nodes, python_api, ros_files, settings, stored


def as_json(value: Any, depth: int = 0) -> str:
    """With whatever is short on one line, so that a file can be read and searched."""
    text = json.dumps(value, ensure_ascii=False)
    if len(text) <= 120 or not isinstance(value, dict | list):
        return text
    if isinstance(value, dict):
        items = [f"{json.dumps(key)}: {as_json(item, depth + 1)}" for key, item in value.items()]
    else:
        items = [as_json(item, depth + 1) for item in value]
    indent = "\n" + " " * depth
    return text[0] + ",".join(f"{indent} {item}" for item in items) + indent + text[-1]


def main(parent: str) -> None:
    """A release that has been pinned is never pinned again."""
    folder, root = Path(parent, VERSION), Path(tracking_core.__file__).parents[1]
    if folder.exists():
        sys.exit(f"{folder} exists. Raise the version before pinning a new release.")
    names = python_api.public_names()
    descriptions = {
        "python": {path: python_api.describe(path, only) for path, only in names.items()},
        "settings": settings.describe(root / "config"),
        "commands": command_line.describe(),
        "interfaces": ros_files.interfaces(root),
        "launch": ros_files.launch_arguments(root),
        "nodes": nodes.describe(),
    }
    stored.write(folder / "stored")
    for name, description in descriptions.items():
        (folder / f"{name}.json").write_text(as_json(description) + "\n", "utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
