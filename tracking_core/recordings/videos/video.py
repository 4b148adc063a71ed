"""Videos and folders of images, as pictures from one uncalibrated camera."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from tracking_core.common.limits import check_image_size
from tracking_core.errors import InputError
from tracking_core.inputs import Image
from tracking_core.messages.images import read_picture
from tracking_core.recordings.recording import Item, Recording

VIDEO_SUFFIXES = (
    ".avi", ".flv", ".gif", ".h264", ".m4v", ".mjpeg", ".mjpg", ".mkv", ".mov", ".mp4", ".mpeg",
    ".mpg", ".mts", ".ogv", ".ts", ".webm", ".wmv",
)  # fmt: skip
IMAGE_SUFFIXES = (".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp")
FRAME = "camera"
MIN_FPS, MAX_FPS = 1e-4, 1e4
MAX_BAD_FRAMES = 100
"""Failed reads in a row that end a video."""


def image_files(folder: Path) -> list[Path]:
    """The pictures in a folder, with 2.png before 10.png."""

    def order(path: Path) -> list[int | str]:
        parts = re.split(r"([0-9]+)", path.name)
        return [int(part) if index % 2 else part.lower() for index, part in enumerate(parts)]

    paths = (path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES)
    return sorted((path for path in paths if not path.name.startswith(".")), key=order)


def folder_recording(folder: Path, fps: float | None) -> Recording:
    """Picture number k, from 0, has the stamp k / fps."""
    if fps is None:
        raise InputError(f"{folder} holds images, which have no times. Give their rate with --fps.")
    paths, source = image_files(folder), folder.resolve().name

    def items() -> Iterator[Item]:
        for index, path in enumerate(paths):
            try:
                pixels = read_picture(path)
            except OSError:
                pixels = None
            except InputError as error:
                yield source, error
                continue
            if pixels is None:
                yield source, InputError(f"{path.name} is no readable picture. Replace it.")
            else:
                yield source, Image(index / fps, FRAME, pixels)

    note = f"Reading {len(paths)} images at {fps:g} per second, from {paths[0].name} on."
    return Recording(items(), len(paths), [note], fps)


@contextmanager
def open_video(path: Path, fps: float | None) -> Iterator[Recording]:
    """Frame number k, from 0, has the stamp k / fps. Without `fps`, the file's own rate is used."""
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # Faults are reported here, once.
    with path.open("rb") as stream:  # Names a missing permission, which OpenCV would not.
        stream.read(1)
    capture = _capture(path.resolve())
    try:
        if not capture.isOpened():
            raise InputError(
                f"{path} cannot be opened as a video. Copy it again, or convert it to H.264 MP4."
            )
        sides = cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT
        width, height = (int(capture.get(side)) for side in sides)
        check_image_size(width, height, str(path))
        rate = fps or capture.get(cv2.CAP_PROP_FPS)
        if not MIN_FPS <= rate <= MAX_FPS:
            raise InputError(f"{path} does not say its frame rate. Give it with --fps.")
        total = max(int(capture.get(cv2.CAP_PROP_FRAME_COUNT)), 0)
        origin = "" if fps else ", as the file says. If that is wrong, give --fps"
        notes = [f"Reading a video at {rate:g} frames per second{origin}."]
        yield Recording(_frames(capture, path, rate, total, notes), total or None, notes, rate)
    finally:
        capture.release()


def _capture(path: Path) -> cv2.VideoCapture:
    if str(path).isprintable():
        return cv2.VideoCapture(str(path), cv2.CAP_FFMPEG)
    # OpenCV crashes on a name that is not UTF-8. Once the file is open, the link may go.
    with TemporaryDirectory(prefix="keepsight-") as folder:
        link = Path(folder, "video" + path.suffix * path.suffix.isascii())
        link.symlink_to(path)
        return cv2.VideoCapture(str(link), cv2.CAP_FFMPEG)


def _frames(
    capture: cv2.VideoCapture, path: Path, fps: float, total: int, notes: list[str]
) -> Iterator[Item]:
    failed = 0
    for index in count():
        found, pixels = capture.read()
        if found:
            for lost in range(index - failed, index):
                reason = f"Frame {lost + 1} cannot be decoded. Copy the video again."
                yield path.name, InputError(reason)
            yield path.name, Image(index / fps, FRAME, np.asarray(pixels, np.uint8))
        failed = 0 if found else failed + 1
        if failed > MAX_BAD_FRAMES:
            break
    read = index + 1 - failed
    if read < 0.99 * total - 2:  # Many containers only estimate their length.
        notes.append(f"{path} is cut short or damaged: it ends after {read} of {total} frames.")
