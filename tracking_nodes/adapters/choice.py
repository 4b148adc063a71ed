"""The adapters that the settings choose."""

import re
from contextlib import suppress
from typing import Any

from tracking_core.errors import SettingsError
from tracking_core.planning.settings import AUTOPILOTS, GIMBALS
from tracking_core.settings import Settings
from tracking_nodes.adapters.interfaces import Autopilot, Gimbal, Port


def choose(settings: Settings) -> tuple[Gimbal, Autopilot]:
    """Raises SettingsError if they cannot serve these settings."""
    gimbal = GIMBALS.create(settings.gimbal.driver, settings)
    return gimbal, AUTOPILOTS.create(settings.vehicle.autopilot, settings)


def device_defaults(settings: Settings) -> dict[str, Any]:
    """What replaces the defaults, by dotted name, with the chosen devices."""
    gimbal = GIMBALS.factory(settings.gimbal.driver)
    autopilot = AUTOPILOTS.factory(settings.vehicle.autopilot)
    return {**getattr(gimbal, "defaults", {}), **getattr(autopilot, "defaults", {})}


def is_feedback(topic: str, type_name: str) -> bool:
    """Whether a device reports its state on this topic, in some namespace."""
    name = re.sub(r"_v\d+$", "", f"/{topic}")
    ports: list[Port] = []
    for registry in (GIMBALS, AUTOPILOTS):
        for adapter in registry.names():
            with suppress(SettingsError):  # A broken plug-in is reported only to who chooses it.
                ports += getattr(registry.factory(adapter), "feedback", ())
    return any(type_name == port.type_name and name.endswith(f"/{port.name}") for port in ports)
