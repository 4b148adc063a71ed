"""What a sensor is to the rest of the loop."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, Protocol, TypeVar

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Frame, Observation, Tracks
from tracking_core.inputs import CameraInfo, SensorReading

if TYPE_CHECKING:
    from tracking_core.settings import Settings

Read_co = TypeVar("Read_co", bound=SensorReading, covariant=True)
Read_contra = TypeVar("Read_contra", bound=SensorReading, contravariant=True)


@dataclass(frozen=True)
class PosedReading(Generic[Read_co]):
    """A reading of the topic or file `source`, with its sensor's `pose` (4, 4) in `fixed_frame`."""

    source: str
    reading: Read_co
    fixed_frame: str
    pose: Floats
    info: CameraInfo | None = None
    """The intrinsics of a camera that tf places."""
    from_file: bool = False
    """Whether camera.calibration places it instead."""
    steered: bool = False
    """Whether it is the camera on the gimbal."""
    pointing_sigma: float = 0.0
    """Error of the direction of `pose`, in radians per axis, beyond camera.pointing_sigma."""


class Sensor(Protocol[Read_contra]):
    """Turns the readings of one source into Observations. It reads no clock.

    A subclass is made from the Settings and a SensorContext. It needs `reads` and `observe`, and
    inherits the rest.
    """

    reads: ClassVar[type[SensorReading]]
    """The kind of reading that it takes."""
    uses_tracks: ClassVar[bool] = True
    """If not, it is given no predicted tracks, which saves predicting them."""

    def observe(self, posed: PosedReading[Read_contra], predicted: Tracks) -> Observation:
        """What the reading shows. Raises InputError if it cannot be used.

        The sensor may bring itself up to the reading's time and pose, but learns in `learn`.
        """

    def learn(self, frame: Frame) -> None:
        """Learn from its latest Observation, and from what the tracker made of that."""
        return

    def annotate(self, frame: Frame, with_picture: bool) -> Frame:
        """The Frame of its latest reading, with what only the sensor knows: boxes, the picture."""
        return frame

    def relearn(self) -> None:
        """Forget the background."""
        return

    def restart(self) -> None:
        """Go back to what was known before the first reading, as after a jump in time."""
        self.relearn()

    def retune(self, settings: "Settings") -> None:
        """Take over those `settings` that may change during a run."""
        return
