"""The textured ground and the sky, as a pinhole camera sees them."""

import cv2
import numpy as np

from tracking_core.arrays import Floats

TEXELS = 256
"""Side of each tile of texture, which repeats."""
LAYERS = ((1.3, 9.0), (0.31, 7.0), (0.07, 5.0))
"""Metres per texel and contrast in grey levels, from coarse to fine."""
GRAIN = 2.0
"""Width of a texture's features, in texels."""
EARTH = np.array([112.0, 134.0, 128.0], np.float32)
SKY = np.array([205.0, 190.0, 175.0], np.float32)


class Ground:
    """The plane z = 0, covered with seeded layers of smooth noise."""

    def __init__(self, rng: np.random.Generator) -> None:
        frequency = np.hypot(np.fft.fftfreq(TEXELS)[:, None], np.fft.rfftfreq(TEXELS))
        low_pass = np.exp(-2.0 * (np.pi * GRAIN * frequency) ** 2)
        self._tiles = []
        for _, contrast in LAYERS:
            tile = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((TEXELS, TEXELS))) * low_pass)
            self._tiles.append((tile * contrast / tile.std()).astype(np.float32))

    def render(self, matrix: Floats, pose: Floats, width: int, height: int) -> Floats:
        """BGR image (H, W, 3), float32, for intrinsics K and the optical frame's pose (4, 4)."""
        rays = (pose[:3, :3] @ np.linalg.inv(matrix)).astype(np.float32)
        u, v = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]
        dx, dy, dz = (row[0] * u + (row[1] * v + row[2]) for row in rays)
        east, north, up = (float(value) for value in pose[:3, 3])
        depth = up / np.maximum(-dz, np.float32(1e-3))
        x, y = east + depth * dx, north + depth * dy
        pixel_size = depth * depth / float(matrix[0, 0] * up)
        grey = np.zeros((height, width), np.float32)
        for (texel, _), tile in zip(LAYERS, self._tiles, strict=True):
            # Detail that is finer than a pixel fades out, as a lens would blur it, or it flickers.
            weight = np.clip(1.5 - pixel_size / (2.0 * GRAIN * texel), 0.0, 1.0)
            if weight.any():
                # Whole tiles are taken off, since remap holds coordinates in 16 bits.
                columns = x / texel - east // (texel * TEXELS) * TEXELS
                rows = y / texel - north // (texel * TEXELS) * TEXELS
                grey += weight * cv2.remap(
                    tile, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP
                )
        image = cv2.merge([grey + level for level in EARTH])
        if dz.max() > 0.0:
            image[dz > 0.0] = SKY
        return np.asarray(image, np.float32)
