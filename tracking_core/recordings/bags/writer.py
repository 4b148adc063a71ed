"""Write messages to a ROS 2 bag in MCAP storage."""

from pathlib import Path

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from tracking_core.messages.encode import Fields, nanoseconds
from tracking_core.messages.wire.cdr import serialize
from tracking_core.messages.wire.definitions import typestore

JUMP = 10**9
"""Nanoseconds. A larger step back in the stamps is a restart, not a late message."""
_NEVER = QosTime(0, 0)
LATCHED = Qos(
    QosHistory.KEEP_LAST, 1, QosReliability.RELIABLE, QosDurability.TRANSIENT_LOCAL,
    _NEVER, _NEVER, QosLiveliness.AUTOMATIC, _NEVER, False,
)  # fmt: skip


class BagWriter:
    """Makes `folder`, with metadata.yaml and one MCAP file named like the folder."""

    def __init__(self, folder: Path, format_version: int) -> None:
        # Version 9 of the metadata spells QoS profiles in a way that only Jazzy on can read.
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        self._writer.set_custom_data("keepsight_format_version", str(format_version))
        self._writer.open()
        self._connections: dict[str, Connection] = {}
        self._time = 0
        self._offset = 0

    def write(
        self, topic: str, type_name: str, stamp: float, fields: Fields, latched: bool = False
    ) -> None:
        """Append a message. Recording times follow the stamps but never fall, so order is kept."""
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=typestore(), offered_qos_profiles=[LATCHED] * latched
            )
        time = nanoseconds(stamp) + self._offset
        if not latched and time < self._time - JUMP:
            self._offset += self._time - time
        self._time = max(self._time, time)
        self._writer.write(self._connections[topic], self._time, serialize(type_name, fields))

    def close(self) -> None:
        """Write the index and the metadata."""
        self._writer.close()

    def abort(self) -> None:
        """Let go of the file, finished or not."""
        self._writer.abort()
