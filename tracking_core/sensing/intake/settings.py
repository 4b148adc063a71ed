"""Settings of how readings are taken in."""

from typing import Annotated, Any

from tracking_core.common.declare import Group, setting
from tracking_core.common.registry import Registry

SENSORS: Registry[Any] = Registry(
    "input.sensors",
    "keepsight.sensors",
    "tracking_core.sensing.sensor:Sensor",
    {
        "scan": "tracking_core.sensing.laser.sensor:LaserSensor",
        "cloud": "tracking_core.sensing.lidar.sensor:CloudSensor",
        "image": "tracking_core.sensing.camera.sensor:CameraSensor",
        "boxes": "tracking_core.sensing.detections.boxes:BoxSensor",
        "points": "tracking_core.sensing.detections.points:PointSensor",
        "remote": "tracking_core.sensing.remote:RemoteSensor",
    },
)


class InputSettings(Group):
    """The `input` group."""

    topics: tuple[str, ...] = setting((), "Sensor topics to read. Empty: all that are found.")
    sensors: Annotated[tuple[str, ...], SENSORS] = setting(
        (), "Sensor plug-ins. Each takes its kind of reading, in place of the built-in sensor."
    )
    frame: str = setting(
        "", "Fixed frame. Empty: odom, else the root of the sensor's tf tree, else its own frame."
    )
    static_tf: tuple[str, ...] = setting(
        (), "Mounts that tf lacks, each as 'X Y Z YAW PITCH ROLL PARENT CHILD'.", "m, rad"
    )
    wait: float = setting(1.0, "Longest wait for a reading's transform.", "s", 0.0, 8.0)
    max_lateness: float = setting(
        0.25, "A reading older than the tracks by more than this is dropped.", "s", 0.0, 10.0
    )
    max_delay: float = setting(
        0.25, "A node drops a reading that has queued this long behind newer ones.", "s", 0.0, 1e6
    )
    jump: float = setting(
        1.0, "A sensor's stamp that falls by more than this restarts tracking.", "s", 0.01, 1e6
    )
