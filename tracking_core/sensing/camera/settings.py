"""Settings of the path from images to Observations."""

import math
import re
from typing import Literal

from pydantic import field_validator

from tracking_core.common.declare import Group, setting


def numbers(text: str) -> list[float]:
    """The finite numbers in `text`, parted by spaces, commas or brackets; none if any is not."""
    try:
        values = [float(word) for word in re.findall(r"[^\s,;()\[\]]+", text)]
    except ValueError:
        return []
    return values if all(map(math.isfinite, values)) else []


class CameraSettings(Group):
    """The `camera` group."""

    background: Literal["auto", "mixture", "quantile", "moving", "tophat", "colour"] = setting(
        "auto", "How targets are told from the background."
    )
    calibration: str = setting(
        "", "File that places a fixed camera over the ground, instead of CameraInfo and tf."
    )
    threshold: float = setting(
        4.0, "How far from the background a pixel must be to count.", "standard deviations", 1, 50
    )
    memory: float = setting(30.0, "Time over which the background is averaged.", "s", 0.1, 1e6)
    hold: float = setting(
        0.0,
        "Longest time that a still track is kept out of the background. 0: camera.memory.",
        "s",
        0.0,
        1e6,
    )
    light_gain: float = setting(
        0.5,
        "Widening of the threshold after the image's brightness jumps.",
        "standard deviations per grey level",
        0.0,
        10.0,
    )
    shadow: float = setting(
        0.3, "Brightness of the darkest shadow, as a share of the lit ground's. 1: off.", "", 0, 1
    )
    polarity: Literal["any", "brighter", "darker"] = setting(
        "any", "How targets compare with the background."
    )
    quantile: float = setting(
        0.5, "For quantile: share of the time that a pixel is below its background.", "", 0.01, 0.99
    )
    tophat_size: int = setting(
        0, "For tophat: a width that no target reaches. 0: an eighth of the image.", "px", 0, 2000
    )
    colour: str = setting(
        "39 101 116 125 128 136",
        "For colour: the bounds 'Y1 Y2 U1 U2 V1 V2' between which a target's pixels lie.",
    )
    mask: tuple[str, ...] = setting(
        (),
        "Polygons to watch, each as 'X Y X Y X Y ...'. One inside another is a hole. Empty: all.",
        "px",
    )
    megapixels: float = setting(1.1, "Larger images are shrunk by a whole factor.", "", 0.01, 13.0)
    detail: float = setting(
        8.0,
        "A fixed camera's images are shrunk while a typical target stays this wide.",
        "px",
        2,
        1e4,
    )
    pointing_sigma: float = setting(
        0.004, "Error of the camera's reported direction, per axis.", "rad", 0.0, 0.1
    )
    target_height: float = setting(
        1.7, "Typical height of a target, which tells its feet from its body.", "m", 0.0, 100.0
    )

    @field_validator("colour")
    @classmethod
    def _check_colour(cls, text: str) -> str:
        bounds = numbers(text)
        if len(bounds) != 6 or any(a >= b for a, b in zip(bounds[::2], bounds[1::2], strict=True)):
            raise ValueError("Write three pairs, each lower first, as in '39 101 116 125 128 136'.")
        return text

    @field_validator("mask", mode="before")
    @classmethod
    def _check_mask(cls, polygons: list[object]) -> list[str]:
        """YAML's own lists, [x, y, x, y, ...] and [[x, y], ...], stand for one polygon too."""
        texts = [str(polygon) for polygon in polygons]
        if texts and all(len(numbers(text)) in (1, 2) for text in texts):
            texts = [" ".join(texts)]
        for text in texts:
            count = len(numbers(text))
            if count < 6 or count % 2:
                raise ValueError(
                    f"Cannot read the polygon {text[:60]!r}. Write three or more corners in "
                    "pixels, as in '0 100 640 100 320 480'."
                )
        return texts
