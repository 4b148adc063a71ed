"""All scanners of one pipeline, with the map and the saved backgrounds that they share."""

import copy
from collections.abc import Callable
from pathlib import Path

from tracking_core.clustering.sizes import Sizes
from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Observation, Tracks
from tracking_core.errors import InputError
from tracking_core.inputs import Cloud, OccupancyMap, Scan
from tracking_core.sensing.laser.background_file import Learned, load_backgrounds, save_backgrounds
from tracking_core.sensing.laser.map_background import MapBackground
from tracking_core.sensing.laser.sensor import LaserSensor
from tracking_core.sensing.laser.settings import LaserSettings


class Lasers:
    """Each source gets its own background and View. Saved backgrounds go by the scanner's frame."""

    def __init__(self, settings: LaserSettings, sizes: Sizes, tell: Callable[[str], None]) -> None:
        self._settings, self._sizes, self._tell = settings, sizes, tell
        self._sensors: dict[str, tuple[str, LaserSensor]] = {}
        self._saved: dict[str, Learned] = {}
        self._given_map: OccupancyMap | None = None
        self.map: MapBackground | None = None
        if settings.background_file:
            self.load(Path(settings.background_file))

    def observe(
        self,
        source: str,
        reading: Scan | Cloud,
        pose: Floats,
        predicted: Tracks,
        in_map: Floats | None,
    ) -> Observation:
        """The foreground of a reading. `in_map` is the fixed frame's pose in the map's."""
        if source not in self._sensors:
            sensor = LaserSensor(
                self._settings, self._sizes, lambda text: self._tell(f"{source} {text}")
            )
            self._sensors[source] = reading.frame, sensor
            self._restore(source)
        placed = None if self.map is None or in_map is None else (self.map, in_map)
        return self._sensors[source][1].observe(reading, pose, predicted, placed)

    def set_map(self, grid: OccupancyMap) -> None:
        """Use this map from now on, if the settings allow one."""
        if self._settings.background in ("auto", "map"):
            self.map, self._given_map = MapBackground(grid), grid

    def restart(self) -> None:
        """Go back to what was known before the first scan."""
        self._sensors.clear()
        if self._given_map is not None:
            self.set_map(self._given_map)

    def relearn(self) -> None:
        """Forget all that was learned or loaded."""
        self._saved = {}
        for _, sensor in self._sensors.values():
            sensor.background.relearn()
        if self._given_map is not None:
            self.set_map(self._given_map)

    def learned(self) -> dict[str, Learned]:
        """The backgrounds that could be saved."""
        held = {frame: sensor.background.learned for frame, sensor in self._sensors.values()}
        return {frame: learned for frame, learned in held.items() if learned is not None}

    def save(self, path: Path) -> None:
        """Write what was learned, and what was loaded for scanners that have not been heard."""
        if not self.learned():
            raise InputError(
                "No scanner has learned a background. Wait for scans, with laser.background "
                "auto, beam or grid."
            )
        save_backgrounds(path, {**self._saved, **self.learned()})

    def load(self, path: Path) -> None:
        """Replace the scanners' backgrounds by those in a file."""
        self._saved = load_backgrounds(path)
        for source in self._sensors:
            self._restore(source)

    def _restore(self, source: str) -> None:
        frame, sensor = self._sensors[source]
        if frame in self._saved:
            sensor.background.restore(copy.deepcopy(self._saved[frame]))
        elif self._saved:
            self._tell(
                f"The saved background is for {', '.join(self._saved)}, not '{frame}', "
                f"so {source} learns its own."
            )
