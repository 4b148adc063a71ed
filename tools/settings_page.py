"""Prints the settings page: python -m tools.settings_page > docs/settings.md"""

from dataclasses import replace
from itertools import groupby
from typing import Any

from tracking_core.settings import declarations, presets, read_config

HEAD = """\
# Settings

Give them as `--set KEY=VALUE`, in a YAML file for `--config` or `params_file`, or as ROS parameters
of the same name. A file may start from a preset:

```yaml
preset: vehicles
laser:
  background: grid
```

A file may also be a ROS parameter file, with `ros__parameters` under `/**` or any node's name. The
command line takes a node's values over a wildcard's, skips other packages' nodes, and refuses two
nodes that disagree. `1` may stand for `1.0`, and `1e-3` for `0.001`. Nothing is evaluated.
A file's size and nesting are [limited](limits.md).

Lengths are in metres even where tracks are in pixels; the scale is then learned from the targets.
`python -m tools.settings_page` writes this page."""


def shown(value: Any) -> str:
    """A value as it is written in YAML."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.4g}"
    return "[]" if value == () else str(value) or "''"


def main() -> None:
    """Print the page."""
    print(HEAD, "\n\n## Presets\n\n| Preset | Differs from the defaults in |\n|---|---|", sep="")
    for name in presets():
        changes = ", ".join(f"`{key}={shown(value)}`" for key, value in read_config(name).items())
        print(f"| `{name}` | {changes or 'nothing'} |")
    for group, members in groupby(declarations(), lambda d: d.name.partition(".")[0]):
        print(f"\n## {group}\n\n| Setting | Default | Takes | Meaning |\n|---|---|---|---|")
        for d in members:
            takes = replace(d, registry=None).allowed()  # The page is the same on every machine.
            takes += ", or a [plug-in](plugins.md)" if d.registry else ""
            print(f"| `{d.name}` | `{shown(d.default)}` | {takes} | {d.text} |")


if __name__ == "__main__":
    main()
