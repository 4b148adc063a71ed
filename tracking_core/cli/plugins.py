"""`keepsight plugins`."""

from argparse import Namespace

from tracking_core.cli.console import printable
from tracking_core.errors import SettingsError
from tracking_core.settings import declarations, installed_plugins, plugin_groups, registries


def run(_: Namespace) -> None:
    """List each plug-in with its settings, or with the reason why it cannot be used."""
    lines = []
    for plugin in installed_plugins():
        lines.append(str(plugin))
        try:
            registries()[plugin.setting].plugin(plugin.name)
            lines += [
                f"  {each.name}={each.default!r}: {each.text} Takes {each.allowed()}."
                for each in declarations(plugin_groups([plugin]))
            ]
        except SettingsError as error:
            lines.append(f"  {error}")
    print("\n".join(map(printable, lines)) or "No plug-in is installed.")
