"""What an adapter is. On keepsight's side of it all is ENU, FLU, metres and radians."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from tracking_core.common.arrays import Floats
from tracking_core.datatypes import Command
from tracking_core.inputs import Message, VehicleState
from tracking_core.messages.encode import Fields
from tracking_core.settings import Settings


@dataclass(frozen=True)
class Port:
    """A topic or an action of a device, by its name in the node's namespace."""

    name: str
    type_name: str
    latched: bool = False
    optional: bool = False
    """Whether the adapter can do without it, if its package is not installed."""


@dataclass(frozen=True)
class Setpoint:
    """One order in both forms, for autopilots that take either. It is in the odometry's frame."""

    stamp: float
    velocity: Floats
    """(3,)."""
    yaw_rate: float
    vehicle: VehicleState | None = None
    """The latest odometry."""
    position: Floats | None = None
    """(3,): a place that draws the vehicle along at that velocity, or holds it. Needs odometry."""
    yaw: float = 0.0
    """The heading that goes with `position`."""
    still: bool = False
    """Whether `position` is a place to stay at or to circle, which does not move on."""
    fixed_frame: str = ""
    turn: float = 0.0
    """Heading of the fixed frame's x axis."""


class Gimbal(ABC):
    """A pan-tilt unit. `feedback` and `commands` are its ports."""

    feedback: tuple[Port, ...] = ()
    commands: tuple[Port, ...] = ()
    defaults: ClassVar[dict[str, Any]] = {}
    """By dotted name, the values that replace our defaults with this device."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.vehicle: VehicleState | None = None
        """The latest odometry, for a gimbal that reports against north."""

    @abstractmethod
    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        """The angles in a message that came at `now`. Raises InputError if it is unusable."""

    @abstractmethod
    def write(self, command: Command) -> dict[Port, Fields]:
        """The messages that carry out `command`."""


class Autopilot(ABC):
    """What flies the vehicle. The first port of `feedback` gives the odometry."""

    feedback: tuple[Port, ...] = ()
    commands: tuple[Port, ...] = ()
    defaults: ClassVar[dict[str, Any]] = {}
    """By dotted name, the values that replace our defaults with this device."""
    gives_frames = False
    """Whether its odometry stands in for tf."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.obeying = False
        """Whether it is known to follow the setpoints, and not a pilot or a mission."""

    @abstractmethod
    def read(self, port: Port, message: Any, now: float) -> list[Message]:
        """The state in a message that came at `now`. Raises InputError if it is unusable."""

    @abstractmethod
    def write(self, setpoint: Setpoint) -> dict[Port, Fields]:
        """The messages that carry out `setpoint`."""

    def lacking(self, now: float) -> Port | None:
        """An input besides odometry whose silence calls for a hold."""
        return None
