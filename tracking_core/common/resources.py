"""Where the files that ship with the code are found."""

from pathlib import Path


def config_folder() -> Path:
    """Presets and scenarios."""
    return _shipped("config")


def message_folder() -> Path:
    """Definitions of keepsight's ROS messages."""
    return _shipped("msg")


def _shipped(name: str) -> Path:
    """An installation holds the folder inside this package, a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name
