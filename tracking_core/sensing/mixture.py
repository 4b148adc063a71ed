"""The Gaussian-mixture background with a confidence for each pixel.

The mixture is that of Stauffer and Grimson, and the confidence that of C. Veibäck's thesis.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, Pixels
from tracking_core.sensing import mixture_kernels as kernels
from tracking_core.sensing.image_blobs import clean_mask, find_blobs, sample, to_grey

LEARNING_FRAMES = 2
"""Frames after which a pixel's background counts as known."""
MOVING_RATE = 0.1
"""Least rate at which colours follow while the camera moves, since resolution changes too."""
GHOST_RATIO = 1.5
"""A blob whose outline is this much sharper in the background than in the image has left."""
FLOOD_SHARE = 0.6
"""With more of the image than this in the foreground, the scene itself has changed."""


@dataclass(frozen=True)
class Foreground:
    """What a background model made of one image. All arrays are (H, W)."""

    weights: Floats
    """Probability, at least 1/2, that a pixel of a blob is foreground; 0 outside the blobs."""
    unknown: Bools
    """No background has been learned here."""
    doubtful: Bools
    """First learned under a track, so the target itself may be in the background."""


class MixtureBackground:
    """Background of images of `shape` (H, W).

    `threshold` is in standard deviations. `memory` (s) is the time constant of learning, and the
    longest time for which a track keeps a foreground pixel from being learned.
    """

    def __init__(self, shape: tuple[int, ...], threshold: float, memory: float) -> None:
        self._gate = float(threshold) ** 2
        self._memory = memory
        self.model: Floats = np.zeros((*shape, kernels.COMPONENTS, 5), np.float32)
        self.model[..., kernels.VARIANCE] = kernels.FIRST_VARIANCE
        self.ages: Ints = np.zeros(shape, np.int32)
        """Frames that each pixel has learned from."""
        self.scenery: Pixels = np.zeros(shape, np.uint8)
        """The likeliest background, in grey."""
        self._held: Floats = np.zeros(shape, np.float32)
        self._doubtful: Bools = np.zeros(shape, bool)

    def apply(
        self,
        pixels: Pixels,
        elapsed: float,
        tracked: Bools,
        valid: Bools | None = None,
        slack: int = 0,
    ) -> Foreground:
        """Classify `pixels` (H, W, 3), taken `elapsed` seconds after the last, then learn them.

        `tracked` (H, W) marks the predicted tracks and `valid` the pixels that hold an image.
        `slack` is how many pixels a moving camera's image may be out of register.
        """
        valid = np.ones(self.ages.shape, bool) if valid is None else valid
        known = valid & (self.ages >= LEARNING_FRAMES)
        grey = to_grey(pixels)
        levels = self._exposure(grey, valid & (self.ages > 0))
        distances = kernels.measure(pixels, levels, self.model, known, self._gate, slack)
        changed = distances > self._gate
        if np.count_nonzero(changed) > FLOOD_SHARE * max(
            int(np.count_nonzero(known)), valid.size // 8
        ):
            self.forget()
            return self.apply(pixels, elapsed, tracked, valid, slack)

        weights = np.zeros(distances.shape, np.float32)
        ghosts = np.zeros(distances.shape, bool)
        for blob in find_blobs(clean_mask(changed) & known):
            now, before = blob.sharpness(grey, known), blob.sharpness(self.scenery, known)
            if before > GHOST_RATIO * now:
                ghosts[blob.rows, blob.columns] = True
            else:
                # The odds of a flat foreground density against the Gaussian, even at the gate.
                excess = np.maximum(distances[blob.rows, blob.columns] - self._gate, 0.0)
                weights[blob.rows, blob.columns] = 1.0 / (1.0 + np.exp(-0.5 * excess))

        self._held[known & ~changed] = 0.0
        self._held[changed & tracked] += elapsed
        self._doubtful = tracked & (self._doubtful | (self.ages == 0))
        self.ages[ghosts] = 0
        wanted = valid & (~(tracked & known) | ghosts | (self._held > self._memory))
        rates = min(elapsed / self._memory, 0.5), MOVING_RATE if slack else 0.0
        kernels.learn(
            pixels, levels, self.model, self.ages, wanted, self._gate, *rates, self.scenery
        )
        self.ages[ghosts] = LEARNING_FRAMES
        return Foreground(weights, ~known, self._doubtful)

    def forget(self) -> None:
        """Start learning afresh."""
        self.ages[:] = 0

    def move(self, sources: Floats) -> None:
        """Rebuild the model on a new grid; `sources` (H, W, 2) holds each pixel's old x and y."""
        height, width = self.ages.shape
        numbers = np.arange(1, height * width + 1, dtype=np.int32).reshape(height, width)
        # Mixtures cannot be blended, so each pixel takes its nearest neighbour's.
        places = sample(numbers, sources) - 1

        def moved(array: np.ndarray) -> np.ndarray:
            return array.reshape(height * width, *array.shape[2:]).take(places, axis=0)

        self.model, self.ages, self.scenery = map(moved, (self.model, self.ages, self.scenery))
        self._held, self._doubtful = moved(self._held), moved(self._doubtful)
        self.ages[places < 0] = 0

    def _exposure(self, grey: Pixels, seen: Bools) -> Floats:
        """The model's level (256,) for each of the image's, undoing a global gain or offset."""
        levels = np.arange(256, dtype=np.float32)
        grid = (slice(None, None, max(min(grey.shape) // 24, 1)),) * 2
        now, before = grey[grid][seen[grid]] + 1.0, self.scenery[grid][seen[grid]] + 1.0
        if len(now) < 50:
            return levels
        gain, offset = np.clip(np.median(before / now), 0.5, 2.0), np.median(before - now)
        if np.abs(before - gain * now).sum() < np.abs(before - now - offset).sum():
            return ((levels + 1.0) * gain - 1.0).astype(np.float32)
        return (levels + np.clip(offset, -64.0, 64.0)).astype(np.float32)
