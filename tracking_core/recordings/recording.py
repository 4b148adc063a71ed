"""What every kind of input to `keepsight track` looks like to the code that runs it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from tracking_core.errors import InputError
from tracking_core.inputs import Message

Item = tuple[str, Message | InputError]
"""A topic or file name, with a message from it or the reason why one could not be read."""


@dataclass(frozen=True)
class Recording:
    """An open input, to be read once."""

    items: Iterable[Item]
    readings: int | None
    """How many scans, images or sets of detections to expect."""
    notes: list[str] = field(default_factory=list)
    """What the user should be told. It may grow while `items` is read."""
    fps: float | None = None
    """Pictures per second of a video, a folder of images or a det.txt."""
