"""Thin rclpy nodes: they convert messages, call the core and publish."""

from tracking_core.common.aliases import alias_modules

RELEASED_PATHS = {
    "launching": "bringup.launching",
    "topics": "common.topics",
}
"""Import paths of public names, and the modules that hold those."""

alias_modules(__name__, RELEASED_PATHS)
