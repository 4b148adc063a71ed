"""A sensor on another host, whose readings come as Observations already."""

from dataclasses import replace
from typing import TYPE_CHECKING

from tracking_core.datatypes import Observation, Tracks
from tracking_core.inputs import RemoteObservation
from tracking_core.sensing.context import SensorContext
from tracking_core.sensing.sensor import PosedReading, Sensor

if TYPE_CHECKING:
    from tracking_core.settings import Settings


class RemoteSensor(Sensor[RemoteObservation]):
    """Adds the buildings to each View, since only this host need hold the map."""

    reads, uses_tracks = RemoteObservation, False

    def __init__(self, settings: "Settings", context: SensorContext) -> None:
        self._context, self._learns_bias = context, settings.road.attitude_bias

    def observe(self, posed: PosedReading[RemoteObservation], predicted: Tracks) -> Observation:
        seen = posed.reading.observation
        if self._learns_bias and seen.view.camera is not None:
            self._context.notices.once(
                f"road.attitude_bias learns nothing of {posed.source}, which is read on "
                "another host. To learn its bias, run the tracker beside it."
            )
        return replace(seen, view=seen.view.occluded_by(self._context.world.buildings))
