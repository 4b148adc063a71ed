"""From a foreground mask to blobs, and from a blob to a few dozen samples."""

from dataclasses import dataclass

import cv2
import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, Pixels

MIN_AREA = 5
"""Pixels."""
MAX_BLOBS = 300
"""Only the largest are kept, so that a noisy image costs bounded time."""
SAMPLES = 24
"""Points that stand for one target."""
AROUND = np.array([[-2, 0], [2, 0], [0, -2], [0, 2]])[:, None]


@dataclass(frozen=True)
class Blob:
    """Connected foreground pixels: `rows` and `columns` (N,), and the `outline` (V, 2) as x, y."""

    rows: Ints
    columns: Ints
    outline: Ints

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def pixels(self) -> Floats:
        """(N, 2): x and y."""
        return np.column_stack([self.columns, self.rows]).astype(float)

    def around_outline(self, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
        """Rows and columns (4, V) left of, right of, above and below the outline, in `shape`."""
        places = np.minimum(np.maximum(self.outline + AROUND, 0), (shape[1] - 1, shape[0] - 1))
        return places[..., 1], places[..., 0]

    def cut_outline(self, unknown: Bools) -> Bools:
        """Which points (V,) of the outline touch the image's edge or an `unknown` pixel."""
        height, width = unknown.shape
        on_edge = ((self.outline == 0) | (self.outline == (width - 1, height - 1))).any(axis=1)
        return np.asarray(on_edge | unknown[self.around_outline(unknown.shape)].any(axis=0))

    def contrast(self, grey: Pixels) -> Ints:
        """The step in `grey` (H, W) across each point (V,) of the outline."""
        values = grey[self.around_outline(grey.shape)].astype(int)
        return np.asarray(np.abs(values[::2] - values[1::2]).max(axis=0))

    def thin(self, count: int) -> tuple[Ints, int]:
        """Indices of about `count` pixels on a square grid, and the grid's step."""
        step = max(round((len(self) / count) ** 0.5), 1)
        cells = (self.rows % step) * step + self.columns % step
        # Of the grid's step^2 placements, the one with the usual count misses no thin blob.
        counts = np.bincount(cells)
        fit = np.where(counts > 0, np.abs(counts - len(self) / step**2), np.inf)
        return np.flatnonzero(cells == fit.argmin()), step


def to_grey(pixels: Pixels) -> Pixels:
    """Mean (H, W) of the three channels."""
    return np.asarray(cv2.transform(pixels, np.full((1, 3), 1.0 / 3.0)))


def sample(image: np.ndarray, sources: Floats, method: int = cv2.INTER_NEAREST) -> np.ndarray:
    """`image` at the x and y in `sources` (H, W, 2) float32; 0 outside it."""
    return np.asarray(cv2.remap(image, sources, None, method))  # type: ignore[call-overload]


def grow(mask: Bools, pixels: int) -> Bools:
    """`mask` (H, W) with this many pixels added on every side."""
    square = np.ones((2 * pixels + 1,) * 2, np.uint8)
    return np.asarray(cv2.dilate(mask.view(np.uint8), square)).view(bool)


def clean_mask(mask: Bools) -> Bools:
    """`mask` (H, W) without specks, and with small gaps closed. A target 2 pixels wide survives."""
    crowd = cv2.boxFilter(mask.view(np.uint8), -1, (3, 3), normalize=False)
    return ~grow(~grow(mask & (crowd >= 4), 2), 2)


def find_blobs(mask: Bools) -> list[Blob]:
    """The 8-connected regions of `mask` (H, W), largest first."""
    contours, family = cv2.findContours(mask.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    outer = [contour for i, contour in enumerate(contours) if family[0, i, 3] < 0]
    blobs = []
    for contour in sorted(outer, key=len, reverse=True)[:MAX_BLOBS]:
        left, top, width, height = cv2.boundingRect(contour)
        window = mask[top : top + height, left : left + width].astype(np.uint8)
        seed = (int(contour[0, 0, 0]) - left, int(contour[0, 0, 1]) - top)
        if cv2.floodFill(window, None, seed, (2,), flags=8)[0] >= MIN_AREA:  # type: ignore[call-overload]
            rows, columns = np.nonzero(window == 2)
            blobs.append(Blob(rows + top, columns + left, contour[:, 0].astype(np.int32)))
    return sorted(blobs, key=len, reverse=True)


def fill_convex(mask: Bools, pixels: Floats, value: bool) -> None:
    """Set `mask` (H, W) inside the convex hull of `pixels` (N, 2), leaving out NaN."""
    pixels = pixels[np.isfinite(pixels).all(axis=1)]
    if len(pixels):
        corners = np.rint(np.clip(pixels, -30_000, 30_000)).astype(np.int32)
        cv2.fillConvexPoly(mask.view(np.uint8), cv2.convexHull(corners), (int(value),))
