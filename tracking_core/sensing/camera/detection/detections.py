"""Targets in one image: as the tracks foretell them, and as they are found."""

from dataclasses import dataclass

from tracking_core.common.arrays import Bools, Floats, Ints
from tracking_core.sensing.camera.detection.blobs import Blobs


@dataclass(frozen=True)
class Expected:
    """The N tracks that should be in the image."""

    ids: Ints
    silhouettes: Floats
    """(N, 5), as in geometry.cameras.silhouettes."""
    spreads: Floats
    """(N, 2, 2): covariance of each centre."""
    colours: Floats
    """(N, BANDS, BINS): shares, or zeros where none are known."""
    familiar: Bools
    """Whether this camera has measured its size."""


@dataclass(frozen=True)
class ImageDetections:
    """M targets found in an image."""

    silhouettes: Floats
    noise: Floats
    """(M, 2, 2): covariance of each centre."""
    boxes: Floats
    """(M, 4)."""
    odds: Floats
    """(M,): how many times likelier a target is than clutter to look like this."""
    ids: Ints
    """(M,): the track by whose shape it was found, or 0."""
    whole: Bools
    """(M,): whether nothing hides or touches it, so that its size is its own."""
    colours: Floats | None = None
    """(M, BANDS, BINS): counts."""
    blobs: Blobs | None = None
    """The pixels of each, where they give an outline."""
