"""Open any input of `keepsight track`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tracking_core.errors import InputError, SettingsError
from tracking_core.recordings.bags.reader import STORAGE_NAME, Bag, container, storage_files
from tracking_core.recordings.bags.topics import bag_recording
from tracking_core.recordings.recording import Recording
from tracking_core.recordings.tables import detections, motchallenge
from tracking_core.recordings.tables.spool import Spool
from tracking_core.recordings.videos import video
from tracking_core.settings import Settings

KINDS = "a bag, a video, a folder of images, a MOTChallenge det.txt or a CSV file of detections"
TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat")
TABLE_FRAME = "odom"


@contextmanager
def open_recording(path: Path, settings: Settings, fps: float | None = None) -> Iterator[Recording]:
    """Open a bag, a video, a folder of images or a table of detections, or raise InputError."""
    if fps is not None and not video.MIN_FPS <= fps <= video.MAX_FPS:
        raise SettingsError(
            f"--fps cannot be {fps:g}. Give a rate from {video.MIN_FPS:g} to {video.MAX_FPS:g}."
        )
    with ExitStack() as stack:
        try:
            path, notes = _sequence_part(path)
            kind = _kind(path)
            if fps is not None and kind not in ("video", "images", "boxes"):
                raise SettingsError(f"{path} has its own stamps. Leave out --fps.")
            if kind != "bag" and settings.input.topics:
                raise SettingsError(f"{path} is not a bag. Leave out --topic and input.topics.")
            if kind == "bag":
                recording = bag_recording(stack.enter_context(Bag(path)), settings)
            elif kind == "video":
                recording = stack.enter_context(video.open_video(path, fps))
            elif kind == "images":
                recording = video.folder_recording(path, fps or motchallenge.sequence_rate(path))
            elif kind == "boxes":
                recording = motchallenge.boxes_recording(path, fps, stack.enter_context(Spool(6)))
            else:
                frame = settings.input.frame.lstrip("/") or TABLE_FRAME
                spool = stack.enter_context(Spool(detections.WIDTH))
                recording = detections.detections_recording(path, frame, spool)
        except OSError as error:
            raise InputError(
                f"Cannot read {error.filename or path}: {error.strerror}. Check the path, its "
                "permissions and the free space for temporary files."
            ) from None
        recording.notes.extend(notes)
        yield recording


def open_bag(path: Path) -> Bag:
    """Open a bag where no other kind of recording will do, or raise InputError."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Give the path of a bag.")
    if not (path.is_dir() or (path.is_file() and container(path))):
        raise InputError(f"{path} is not a bag. Give a ROS 1 or ROS 2 bag of scans.")
    return Bag(path)


def _kind(path: Path) -> str:
    if path.is_dir():
        return _folder_kind(path)
    if not path.is_file():
        fault = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}. Give the path of {KINDS}.")
    if container(path):
        return "bag"
    suffix = path.suffix.lower()
    if suffix in video.VIDEO_SUFFIXES:
        return "video"
    if suffix in TABLE_SUFFIXES:
        return "boxes" if motchallenge.holds_boxes(path) else "table"
    if STORAGE_NAME.fullmatch(path.name):
        raise InputError(f"{path} is empty or does not start like a bag. Copy or record it again.")
    if suffix in video.IMAGE_SUFFIXES or path.name == "metadata.yaml":
        raise InputError(f"{path} is one part of a recording. Give its folder, {path.parent}.")
    raise InputError(f"{path} is of no known kind. Give {KINDS} (t,x,y).")


def _folder_kind(folder: Path) -> str:
    if (folder / "metadata.yaml").is_file():
        return "bag"
    inside = sorted(path.parent for path in folder.glob("*/metadata.yaml"))
    if storage_files(folder) and not inside:
        return "bag"
    if video.image_files(folder):
        return "images"
    inside += sorted(p for p in folder.iterdir() if p.suffix.lower() in video.VIDEO_SUFFIXES)
    if inside:
        raise InputError(
            f"{folder} is not itself a recording. Give one in it, such as {inside[0]}."
        )
    raise InputError(f"{folder} holds no bag and no images. Give the path of {KINDS}.")


def _sequence_part(path: Path) -> tuple[Path, list[str]]:
    """What to read of a MOTChallenge sequence's folder, with notes. Other paths stay as given."""
    if not path.is_dir() or (path / "metadata.yaml").is_file():
        return path, []
    if storage_files(path) or video.image_files(path):
        return path, []
    boxes, pictures = motchallenge.detections_in(path), path / motchallenge.PICTURES
    if not (pictures.is_dir() and video.image_files(pictures)):
        return boxes or path, []
    if boxes is None:
        return pictures, []
    return boxes, [f"Using the boxes in {boxes}. To track from the pictures, give {pictures}."]
