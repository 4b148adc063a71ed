"""Per-pixel loops of the Gaussian-mixture background.

A model is (H, W, 15) float32: for each of three components its weight, variance and three channel
means, sorted by weight over standard deviation. A grey image fills all three channels. The
distance of a pixel from a component is the mean over channels of (value - mean)^2 / variance.
Images are (H, W, 3), already at the model's exposure.
"""

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, Pixels, kernel

WEIGHT, VARIANCE, MEAN = 0, 1, 2
STRIDE, SIZE = 5, 15
BACKGROUND_SHARE = 0.75
"""The first components whose weights sum past this are the background."""
MIN_VARIANCE = 3.0**2
FIRST_VARIANCE = 6.0**2
MAX_VARIANCE = 15.0**2
PRIOR_FRAMES = 30
"""Frames that a pixel's first value is worth, so that a slow target is not learned at once."""
SETTLED = 30
"""Frames from which a pixel need not learn from every one."""
MAX_SLACK = 3
"""Pixels by which a moving camera's image may be out of register."""
ACCEPTED_WEIGHT = 0.6
"""Weight of a value that is taken for background at once. What was there stays as a second mode."""


@kernel
def measure(
    pixels: Pixels, model: Floats, scenery: Pixels, variances: Floats, known: Bools, gate: float
) -> tuple[Floats, Bools]:
    """Least distance (H, W) from the background of each `known` pixel past `gate`, and which are.

    Most pixels are cleared by the first component alone, whose compact copy in `scenery` and
    `variances` is many times quicker to read than the model. Their distance is left at 0.
    """
    height, width = known.shape
    distances, changed = np.zeros((height, width), np.float32), np.empty((height, width), np.bool_)
    limit, squares = np.float32(3.0 * gate), np.empty(3 * width, np.float32)
    for y in range(height):
        row, values, flags = model[y], pixels[y], changed[y]
        flat, ground, spreads, judged = values.ravel(), scenery[y].ravel(), variances[y], known[y]
        for i in range(3 * width):
            step = np.float32(flat[i]) - np.float32(ground[i])
            squares[i] = step * step
        for x in range(width):
            square = squares[3 * x] + squares[3 * x + 1] + squares[3 * x + 2]
            flags[x] = (square >= limit * spreads[x]) & judged[x]
        for x in range(width):
            if not flags[x]:
                continue
            least, share = np.float32(np.inf), np.float32(0.0)
            for k in range(0, SIZE, STRIDE):
                blue = values[x, 0] - row[x, k + MEAN]
                green = values[x, 1] - row[x, k + MEAN + 1]
                red = values[x, 2] - row[x, k + MEAN + 2]
                distance = (blue * blue + green * green + red * red) / row[x, k + VARIANCE]
                least = distance if distance < least else least
                share += row[x, k + WEIGHT]
                if share > BACKGROUND_SHARE:
                    break
            distances[y, x], flags[x] = least * np.float32(1.0 / 3.0), least > limit
    return distances, changed


@kernel
def hold(held: Floats, changed: Bools, tracked: Bools, elapsed: float) -> None:
    """Count in `held` (H, W) the seconds for which each pixel has been foreground under a track."""
    times, step = held.ravel(), np.float32(elapsed)
    flags, covered = changed.ravel(), tracked.ravel()
    for i in range(len(times)):
        times[i] = (times[i] + step * np.float32(covered[i])) * np.float32(flags[i])


@kernel
def forgive(
    pixels: Pixels, model: Floats, known: Bools, distances: Floats, gate: float, parallax: Floats
) -> None:
    """Lower `distances` past `gate` to that from the range of the neighbouring background.

    A pixel that then passes shows an edge that has shifted. Its first mean follows, but only as
    `parallax` (2,), in pixels, could carry that edge: a slow target must not drag its image along.
    """
    height, width = known.shape
    slack = min(1 + int(max(abs(parallax[0]), abs(parallax[1]))), MAX_SLACK)
    back_x, back_y = -slack if parallax[0] > 0 else slack, -slack if parallax[1] > 0 else slack
    share_x, share_y = min(abs(parallax[0]), 1.0), min(abs(parallax[1]), 1.0)
    changes = []
    for y in range(height):
        for x in range(width):
            if distances[y, x] <= gate:
                continue
            square = 0.0
            for c in range(3):
                low = high = model[y, x, MEAN + c]
                for v in range(max(y - slack, 0), min(y + slack + 1, height)):
                    for u in range(max(x - slack, 0), min(x + slack + 1, width)):
                        if known[v, u]:
                            low = min(low, model[v, u, MEAN + c])
                            high = max(high, model[v, u, MEAN + c])
                square += max(low - pixels[y, x, c], pixels[y, x, c] - high, 0.0) ** 2
            distances[y, x] = min(distances[y, x], square / (3.0 * model[y, x, VARIANCE]))
            u, v = x + back_x, y + back_y
            if distances[y, x] <= gate and 0 <= u < width and 0 <= v < height:
                for c in range(MEAN, MEAN + 3):
                    by_x = share_x * known[y, u] * (model[y, u, c] - model[y, x, c])
                    by_y = share_y * known[v, x] * (model[v, x, c] - model[y, x, c])
                    least, most = min(by_x, 0.0) + min(by_y, 0.0), max(by_x, 0.0) + max(by_y, 0.0)
                    error = pixels[y, x, c - MEAN] - model[y, x, c]
                    changes.append((y, x, c, min(max(error, least), most)))
    for y, x, c, change in changes:
        model[y, x, c] += change


@kernel
def learn(
    pixels: Pixels,
    model: Floats,
    ages: Ints,
    scenery: Pixels,
    variances: Floats,
    wanted: Bools,
    accepted: Bools,
    gate: float,
    rate: float,
    colour_rate: float,
    turns: int,
    turn: int,
) -> None:
    """Update `model`, `ages` and the first component's `scenery` and `variances` where `wanted`.

    Weights move by at least `rate`, and the matched mean and variance by at least `colour_rate`.
    Both move faster while a pixel is young, and one of age 0 starts afresh. The value of an
    `accepted` pixel joins the background at once. Of the settled pixels, only those in every
    `turns`-th row from `turn` on are updated, by as many frames' worth.
    """
    # Single precision throughout: mixing in Python floats costs a conversion at every step.
    one, third, limit = np.float32(1.0), np.float32(1.0 / 3.0), np.float32(gate)
    low, high, tiny = np.float32(MIN_VARIANCE), np.float32(MAX_VARIANCE), np.float32(1e-9)
    least_step, least_pull, half = np.float32(rate), np.float32(colour_rate), np.float32(0.5)
    for y in range(ages.shape[0]):
        row, values, due = model[y], pixels[y], y % turns == turn
        counts, asked, taken, urgent = ages[y], wanted[y], accepted[y], False
        for x in range(len(counts)):
            urgent |= asked[x] & (taken[x] | (counts[x] < SETTLED))
            counts[x] = min(counts[x] + np.int32(asked[x]), np.int32(1 << 30))
        for x in range(len(counts) if due or urgent else 0):
            age = counts[x] - 1
            if not asked[x] or not (due or taken[x] or age < SETTLED):
                continue
            frames = one if age < SETTLED else np.float32(turns)
            step = min(frames * max(least_step, one / np.float32(age + PRIOR_FRAMES)), half)
            step = one if age == 0 else np.float32(ACCEPTED_WEIGHT) if taken[x] else step
            for k in range(0, SIZE, STRIDE):
                weight = row[x, k + WEIGHT] * (one - step)
                row[x, k + WEIGHT] = weight if weight > tiny else 0  # Denormals are slow.

            for k in range(0, SIZE, STRIDE):
                blue = values[x, 0] - row[x, k + MEAN]
                green = values[x, 1] - row[x, k + MEAN + 1]
                red = values[x, 2] - row[x, k + MEAN + 2]
                square, variance = (
                    (blue * blue + green * green + red * red) * third,
                    row[x, k + VARIANCE],
                )
                if square <= limit * variance and row[x, k + WEIGHT] > tiny:
                    row[x, k + WEIGHT] += step
                    pull = max(
                        step / row[x, k + WEIGHT], frames / np.float32(age + frames), least_pull
                    )
                    row[x, k + VARIANCE] = min(
                        max(variance + pull * (square - variance), low), high
                    )
                    row[x, k + MEAN] += pull * blue
                    row[x, k + MEAN + 1] += pull * green
                    row[x, k + MEAN + 2] += pull * red
                    break
            else:
                row[x, 2 * STRIDE + WEIGHT] = step
                row[x, 2 * STRIDE + VARIANCE] = FIRST_VARIANCE
                for c in range(3):
                    row[x, 2 * STRIDE + MEAN + c] = values[x, c]
                total = row[x, WEIGHT] + row[x, STRIDE + WEIGHT] + step
                for k in range(0, SIZE, STRIDE):
                    row[x, k + WEIGHT] /= total

            if row[x, STRIDE + WEIGHT] + row[x, 2 * STRIDE + WEIGHT] > tiny:
                for swap in range(3):
                    a = STRIDE * (swap & 1)
                    b = a + STRIDE
                    ahead = row[x, a + WEIGHT] * row[x, a + WEIGHT] * row[x, b + VARIANCE]
                    if row[x, b + WEIGHT] * row[x, b + WEIGHT] * row[x, a + VARIANCE] > ahead:
                        for i in range(STRIDE):
                            row[x, a + i], row[x, b + i] = row[x, b + i], row[x, a + i]
            for c in range(3):
                scenery[y, x, c] = np.int32(row[x, MEAN + c] + half)
            variances[y, x] = row[x, VARIANCE]


@kernel
def overwrite(
    pixels: Pixels, model: Floats, ages: Ints, scenery: Pixels, variances: Floats, chosen: Bools
) -> None:
    """Make the value of each `chosen` pixel its whole background. The others are as in `learn`."""
    for y in range(ages.shape[0]):
        for x in range(ages.shape[1]):
            if chosen[y, x]:
                ages[y, x], variances[y, x] = min(ages[y, x] + 1, 1 << 30), FIRST_VARIANCE
                for k in range(0, SIZE, STRIDE):
                    model[y, x, k + WEIGHT], model[y, x, k + VARIANCE] = k == 0, FIRST_VARIANCE
                for c in range(3):
                    model[y, x, MEAN + c] = scenery[y, x, c] = pixels[y, x, c]
