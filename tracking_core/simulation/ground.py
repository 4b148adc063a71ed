"""The textured ground and the sky, as a pinhole camera sees them."""

import numpy as np

from tracking_core.common.arrays import Floats, kernel

TEXELS = 256
"""Side of each tile of texture, which repeats. A power of two."""
TEXELS_PER_METRE = (0.77, 3.2, 14.3)
CONTRASTS = (9.0, 7.0, 5.0)
"""Standard deviation of each layer in grey levels, from coarse to fine."""
GRAIN = 2.0
"""Width of a texture's features, in texels."""
EARTH = (112.0, 134.0, 128.0)
SKY = (205.0, 190.0, 175.0)


class TexturedGround:
    """The plane z = 0, covered with seeded layers of smooth noise."""

    def __init__(self, rng: np.random.Generator) -> None:
        frequency = np.hypot(np.fft.fftfreq(TEXELS)[:, None], np.fft.rfftfreq(TEXELS))
        low_pass = np.exp(-2.0 * (np.pi * GRAIN * frequency) ** 2)
        noise = rng.standard_normal((len(CONTRASTS), TEXELS, TEXELS))
        tiles = np.fft.irfft2(np.fft.rfft2(noise) * low_pass)
        tiles *= np.reshape(CONTRASTS / tiles.std(axis=(1, 2)), (-1, 1, 1))
        self._tiles = np.ascontiguousarray(tiles, np.float32)

    def render(self, matrix: Floats, pose: Floats, width: int, height: int) -> Floats:
        """BGR image (H, W, 3), float32, for intrinsics K and the optical frame's pose (4, 4)."""
        image = np.empty((height, width, 3), np.float32)
        rays = pose[:3, :3] @ np.linalg.inv(matrix)
        _shade(image, rays, pose[:3, 3].copy(), matrix[0, 0], self._tiles)
        return image


@kernel
def _shade(image: Floats, rays: Floats, origin: Floats, focal: float, tiles: Floats) -> None:
    """Colour each pixel (u, v) by where `rays` @ (u, v, 1), from `origin`, meets the ground."""
    last = TEXELS - 1
    for v in range(image.shape[0]):
        for u in range(image.shape[1]):
            down = -(rays[2, 0] * u + rays[2, 1] * v + rays[2, 2])
            if down <= 0.0:
                for channel in range(3):
                    image[v, u, channel] = SKY[channel]
                continue
            depth = origin[2] / down
            x = origin[0] + depth * (rays[0, 0] * u + rays[0, 1] * v + rays[0, 2])
            y = origin[1] + depth * (rays[1, 0] * u + rays[1, 1] * v + rays[1, 2])
            pixel_size = depth / (down * focal)
            grey = 0.0
            for layer in range(len(TEXELS_PER_METRE)):
                density = TEXELS_PER_METRE[layer]
                # Detail that is finer than a pixel fades out, as a lens blurs it, or it flickers.
                weight = min(1.5 - pixel_size * density * (0.5 / GRAIN), 1.0)
                if weight <= 0.0:
                    break
                column, row = np.floor(x * density), np.floor(y * density)
                across, up = x * density - column, y * density - row
                left, low = int(column) & last, int(row) & last
                right, high = (left + 1) & last, (low + 1) & last
                near = (1.0 - across) * tiles[layer, low, left] + across * tiles[layer, low, right]
                far = (1.0 - across) * tiles[layer, high, left] + across * tiles[layer, high, right]
                grey += weight * (near + up * (far - near))
            for channel in range(3):
                image[v, u, channel] = EARTH[channel] + grey
