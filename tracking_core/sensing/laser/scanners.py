"""The backgrounds of all scanners of one run, with the map and the file that they share."""

import copy
from collections.abc import Callable
from pathlib import Path

from tracking_core.clustering.sizes import Sizes
from tracking_core.errors import InputError
from tracking_core.inputs import OccupancyMap
from tracking_core.sensing.laser.background_file import Learned, load_backgrounds, save_backgrounds
from tracking_core.sensing.laser.map_background import MapBackground
from tracking_core.sensing.laser.scan_background import ScanBackground
from tracking_core.sensing.laser.settings import LaserSettings


class ScannerBackgrounds:
    """Each source has its own background. Saved ones go by the scanner's frame."""

    def __init__(self, settings: LaserSettings, sizes: Sizes, tell: Callable[[str], None]) -> None:
        self._settings, self._sizes, self._tell = settings, sizes, tell
        self._scanners: dict[str, tuple[str, ScanBackground]] = {}
        self._saved: dict[str, Learned] = {}
        self._given_map: OccupancyMap | None = None
        self.map: MapBackground | None = None
        if settings.background_file:
            self.load(Path(settings.background_file))

    def add(self, source: str, frame: str) -> ScanBackground:
        """A new background for `source`, which starts from any that is saved for its `frame`."""
        own = ScanBackground(self._settings, self._sizes, lambda s: self._tell(f"{source} {s}"))
        self._scanners[source] = frame, own
        self._restore(source)
        return own

    def set_map(self, grid: OccupancyMap) -> None:
        """Use this map from now on, if the settings allow one."""
        if self._settings.background in ("auto", "map"):
            self.map, self._given_map = MapBackground(grid, self._settings.map_error), grid

    def restart(self) -> None:
        """Go back to what was known before the first scan."""
        self._scanners.clear()
        if self._given_map is not None:
            self.set_map(self._given_map)

    def unload(self) -> None:
        """Forget the saved backgrounds, and what was added to the map."""
        self._saved = {}
        if self._given_map is not None:
            self.set_map(self._given_map)

    def learned(self) -> dict[str, Learned]:
        """The backgrounds that could be saved."""
        held = {frame: own.learned for frame, own in self._scanners.values()}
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
        for source in self._scanners:
            self._restore(source)

    def _restore(self, source: str) -> None:
        frame, own = self._scanners[source]
        if frame in self._saved:
            own.restore(copy.deepcopy(self._saved[frame]))
        elif self._saved:
            self._tell(
                f"The saved background is for {', '.join(self._saved)}, not '{frame}', "
                f"so {source} learns its own."
            )
