"""shapely, imported on first use, so that a run with no map and no polygon does not wait for it."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(import_module("shapely"), name)
