"""The one table from the kind of a reading to its Sensor."""

from operator import attrgetter
from typing import TYPE_CHECKING, Any

from tracking_core.errors import InputError, SettingsError
from tracking_core.inputs import SensorReading
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.intake.settings import SENSORS
from tracking_core.sensing.sensor import Sensor

if TYPE_CHECKING:
    from tracking_core.settings import Settings


class Sensors:
    """One Sensor for each source and kind of reading, made when the first such reading comes.

    Raises SettingsError if a plug-in of input.sensors cannot be used.
    """

    def __init__(self, settings: "Settings", context: SensorContext) -> None:
        self._settings, self._context = settings, context
        self._table = {attrgetter("reads")(SENSORS.factory(name)): name for name in SENSORS.builtin}
        for name in settings.input.sensors:
            kind = getattr(SENSORS.create(name, settings, context), "reads", None)
            if not (isinstance(kind, type) and issubclass(kind, SensorReading)):
                raise SettingsError(
                    f"The sensor {name} must name a subclass of SensorReading in `reads`. Repair "
                    "its package, or take it out of input.sensors."
                )
            if (rival := self._table.get(kind, name)) != name and rival in settings.input.sensors:
                raise SettingsError(
                    f"The sensors {rival} and {name} both take {kind.__name__}. Take one out of "
                    "input.sensors."
                )
            self._table[kind] = name
        self._made: dict[tuple[str, type], Sensor[Any]] = {}

    def of(self, source: str, reading: SensorReading) -> Sensor[Any]:
        """Raises InputError if no sensor takes the reading's class, or a base of that."""
        kind = type(reading)
        if (source, kind) not in self._made:
            known = [self._table[base] for base in kind.__mro__ if base in self._table]
            if not known:
                raise InputError(
                    f"No sensor takes readings of the class {kind.__name__}. Name a plug-in that "
                    "does in input.sensors."
                )
            self._made[source, kind] = SENSORS.create(known[0], self._settings, self._context)
        return self._made[source, kind]

    def relearn(self) -> None:
        """Forget every background, saved ones too."""
        self._context.backgrounds.unload()
        for sensor in self._made.values():
            sensor.relearn()

    def restart(self) -> None:
        """Go back to what was known before the first reading."""
        self._context.backgrounds.restart()
        for sensor in self._made.values():
            sensor.restart()

    def retune(self, settings: "Settings") -> None:
        """Take over those `settings` that may change during a run."""
        self._settings = settings
        for sensor in self._made.values():
            sensor.retune(settings)
