"""When a track changes its mode of motion."""

from tracking_core.datatypes import Switch, Tracks

SURE = 0.8
"""Probability that a mode needs to take over. Between that and a half, the old one stays."""
MAX_IDS = 100_000


class Switches:
    """Remembers each track's mode. A track's first one is no switch."""

    def __init__(self) -> None:
        self._modes: dict[int, str] = {}

    def find(self, tracks: Tracks) -> tuple[Switch, ...]:
        """Those that the latest `tracks` show. A coasting track shows none."""
        if tracks.modes is None:
            return ()
        found = []
        for row, mode in zip(
            *((tracks.modes > SURE) & tracks.seen[:, None]).nonzero(), strict=True
        ):
            number, new = int(tracks.ids[row]), tracks.mode_names[mode]
            old, self._modes[number] = self._modes.pop(number, new), new
            if old != new:
                chance, place = float(tracks.modes[row, mode]), tracks.states[row, :2]
                found.append(Switch(tracks.stamp, number, old, new, chance, place))
        while len(self._modes) > MAX_IDS:
            del self._modes[next(iter(self._modes))]
        return tuple(found)
