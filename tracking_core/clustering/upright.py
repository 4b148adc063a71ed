"""Splits a foreground among upright targets, by sliding a silhouette for each over it.

A pixel earns a silhouette something only if no other explains it, or if it has that target's
colours. So targets that overlap are neither merged nor pushed apart. The idea is that of Isard and
MacCormick's BraMBLe (ICCV 2001), with a local search for each track in place of particles.

Each silhouette is a grid of ROWS by COLUMNS cells in its own axes, so the cost of a target does
not depend on its size or its tilt in the image.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.arrays import Bools, Floats, Ints, Pixels, kernel
from tracking_core.clustering.colours import BANDS, BINS, colour_bin
from tracking_core.geometry.figures import ANGLE, LENGTH, WIDTH, X, Y

ROWS, COLUMNS = 24, 8
HALF = COLUMNS // 2
PROFILE = np.array([2] * 4 + [4] * 12 + [3] * 8)
"""Cells on each side of the axis, in each row from the head down."""
BAND_OF = np.array([0] * 4 + [1] * 9 + [2] * 6 + [3] * 5)
CELLS = 2.0 * PROFILE.sum()
EMPTY = np.array([-0.5, -0.7, -0.5, -0.25])
"""What a background cell earns in each band. Legs leave gaps."""
SHARED = 0.1
"""What a foreground cell earns if another silhouette covers it too. Alone, it earns 1."""
COLOUR = 0.5
RIM = 0.25
"""What a background cell just outside earns, so that a silhouette hugs the edge of a group."""
WORTH = 40.0
"""Log likelihood of a full silhouette. Neighbouring pixels are far from independent."""
MAX_STEPS = 14
"""Cells that a silhouette may move."""
BLANK, GROUND, TARGET = 0, 1, 2


class Scene(NamedTuple):
    """An image (H, W, 3), with `weights` and `unknown` as in Foreground."""

    pixels: Pixels
    weights: Floats
    unknown: Bools


@kernel
def _state(scene: Scene, x: int, y: int) -> int:
    height, width = scene.weights.shape
    if not (0 <= x < width and 0 <= y < height):
        return BLANK
    if scene.weights[y, x] >= 0.5:
        return TARGET
    return BLANK if scene.unknown[y, x] or scene.weights[y, x] > 0.0 else GROUND


@kernel
def _neighbours(figures: Floats, n: int, reach: float) -> Floats:
    """For each other figure near figure n: its row, centre, axis over its half sides, and 1 if
    it is in front."""
    near, count = np.empty((len(figures), 8)), 0
    c, s = np.cos(figures[n, ANGLE]), np.sin(figures[n, ANGLE])
    for m in range(len(figures)):
        x, y, length, width, angle = figures[m]
        dx, dy = x - figures[n, X], y - figures[n, Y]
        along, across = dx * c + dy * s, dy * c - dx * s
        close = abs(along) < 2.0 * (length + figures[n, LENGTH]) and abs(across) < reach + 2 * width
        if m != n and close:
            row, cos, sin = near[count], np.cos(angle), np.sin(angle)
            row[0], row[1], row[2], row[7] = m, x, y, along + length > figures[n, LENGTH]
            row[3], row[4], row[5], row[6] = cos / length, sin / length, cos / width, sin / width
            count += 1
    return near[:count]


@kernel
def _place_in(other: Floats, x: float, y: float) -> tuple[float, float]:
    """Where a pixel is along and across one of the `_neighbours`, from -1 to 1 inside it."""
    dx, dy = x - other[1], y - other[2]
    return dx * other[3] + dy * other[4], dy * other[5] - dx * other[6]


@kernel
def _cover(near: Floats, x: float, y: float) -> tuple[int, int]:
    """Which of `near` covers a pixel, those in front first, and with which band; or -1."""
    found, band = -1, 0
    for k in range(len(near)):
        along, across = _place_in(near[k], x, y)
        if -1.0 < along < 1.0 and (found < 0 or near[k, 7]):
            row = int(0.5 * ROWS * (along + 1.0))
            if abs(across) * HALF < PROFILE[row]:
                found, band = k, BAND_OF[row]
    return found, band


@kernel
def slide(
    scene: Scene, figures: Floats, n: int, start: Floats, spread: Floats, colours: Floats
) -> tuple[float, float, float]:
    """Move figure n to its likeliest place, given the others and a prior N(`start`, `spread`).

    `colours` (N, BANDS, BINS) holds log ratios of each target's colours to anyone's. Returns the
    log posterior there, and the standard deviations along and across the figure.
    """
    c, s = np.cos(figures[n, ANGLE]), np.sin(figures[n, ANGLE])
    down, side = 2.0 * figures[n, LENGTH] / ROWS, figures[n, WIDTH] / HALF
    vv = (c * c * spread[0, 0] + 2.0 * c * s * spread[0, 1] + s * s * spread[1, 1]) / down**2
    uu = (s * s * spread[0, 0] - 2.0 * c * s * spread[0, 1] + c * c * spread[1, 1]) / side**2
    high, wide = int(min(3.0 * vv**0.5 + 1.0, MAX_STEPS)), int(min(3.0 * uu**0.5 + 1.0, MAX_STEPS))
    rows, columns = ROWS + 2 * high + 2, COLUMNS + 2 * wide + 2
    figures[n, X], figures[n, Y] = start[0], start[1]
    near = _neighbours(figures, n, 0.5 * columns * side)

    sums = np.zeros((BANDS + 1, rows, columns + 1), np.float32)
    for i in range(rows):
        for j in range(columns):
            v, u = (i + 0.5 - 0.5 * rows) * down, (j + 0.5 - 0.5 * columns) * side
            x, y = start[0] + v * c - u * s, start[1] + v * s + u * c
            column, row = int(np.floor(x + 0.5)), int(np.floor(y + 0.5))
            state = _state(scene, column, row)
            other, their_band = _cover(near, x, y)
            shade = colour_bin(scene.pixels, column, row) if state == TARGET else 0
            for band in range(BANDS):
                gain = 0.0
                if state == TARGET and other < 0:
                    gain = 1.0 + COLOUR * colours[n, band, shade]
                elif state == TARGET:
                    lead = colours[n, band, shade] - colours[int(near[other, 0]), their_band, shade]
                    gain = SHARED + COLOUR * (0.5 * max(lead, 0.0) if near[other, 7] else lead)
                elif state == GROUND:
                    gain = EMPTY[band] * (1.0 if other < 0 else 0.3)
                sums[band, i, j + 1] = sums[band, i, j] + gain
            sums[BANDS, i, j + 1] = sums[BANDS, i, j] + (RIM if state == GROUND else 0.0)

    scores = np.zeros((2 * high + 1, 2 * wide + 1), np.float32)
    for i in range(len(scores)):
        line = scores[i]
        for row in range(-1, ROWS + 1):
            rim = sums[BANDS, i + row + 1]
            if row in (-1, ROWS):
                _add(line, rim, 1, COLUMNS + 1)
                continue
            _add(
                line,
                sums[BAND_OF[row], i + row + 1],
                HALF + 1 - PROFILE[row],
                HALF + 1 + PROFILE[row],
            )
            _add(line, rim, 0, 1)
            _add(line, rim, COLUMNS + 1, COLUMNS + 2)
        for j in range(len(line)):
            line[j] = line[j] * WORTH / CELLS - 0.5 * ((i - high) ** 2 / vv + (j - wide) ** 2 / uu)

    top, left = divmod(scores.argmax(), scores.shape[1])
    total = v = u = v_square = u_square = 0.0
    for i in range(max(top - 4, 0), min(top + 5, scores.shape[0])):
        for j in range(max(left - 4, 0), min(left + 5, scores.shape[1])):
            weight = np.exp(scores[i, j] - scores[top, left])
            total, v, u = total + weight, v + weight * (i - high), u + weight * (j - wide)
            v_square, u_square = (
                v_square + weight * (i - high) ** 2,
                u_square + weight * (j - wide) ** 2,
            )
    v, u = v / total, u / total
    figures[n, X] += v * down * c - u * side * s
    figures[n, Y] += v * down * s + u * side * c
    along, across = abs(v_square / total - v * v) ** 0.5, abs(u_square / total - u * u) ** 0.5
    return float(scores[top, left]), along * down, across * side


@kernel
def _add(line: Floats, sums: Floats, first: int, last: int) -> None:
    low, high = sums[first:], sums[last:]
    for j in range(len(line)):
        line[j] += high[j] - low[j]


FILLED, OWN, EMPTIED, UNSEEN, TOP, BOTTOM, LEFT, RIGHT, MIDDLE, CROWDED = range(10)


@kernel
def inspect(scene: Scene, figures: Floats, colours: Floats) -> tuple[Floats, Floats]:
    """What lies in and round each silhouette, (N, 10), and its histograms (N, BANDS, BINS).

    The first four columns are shares of its cells: foreground that it alone covers; foreground
    that is its own, with the shared cells that have its colours; background; and out of sight. The
    next five are in half lengths and half widths from its centre: the edges of its foreground, and
    the middle of its upper body. The last is the share of cells round it that others take.
    """
    facts, counts = np.zeros((len(figures), 10)), np.zeros((len(figures), BANDS, BINS))
    rows, columns = 3 * ROWS, 6 * COLUMNS  # Half cells, with margins of 1/4 and 1 whole figure.
    in_row, in_column = np.empty(rows), np.empty(columns)
    for n in range(len(figures)):
        c, s = np.cos(figures[n, ANGLE]), np.sin(figures[n, ANGLE])
        near, fact = _neighbours(figures, n, 3.0 * figures[n, WIDTH]), facts[n]
        in_row[:], in_column[:] = 0.0, 0.0
        upper = 0.0
        for i in range(rows):
            along = (i + 0.5 - 0.5 * rows) / ROWS
            cell = int(np.floor(0.5 * ROWS * (along + 1.0)))
            for j in range(i % 2, columns, 2):
                across = (j + 0.5 - 0.5 * columns) / COLUMNS
                v, u = along * figures[n, LENGTH], across * figures[n, WIDTH]
                x, y = figures[n, X] + v * c - u * s, figures[n, Y] + v * s + u * c
                column, row = int(np.floor(x + 0.5)), int(np.floor(y + 0.5))
                state = _state(scene, column, row)
                inside = 0 <= cell < ROWS and abs(across) * HALF < PROFILE[cell]
                if state != TARGET:
                    fact[EMPTIED if state == GROUND else UNSEEN] += inside
                    continue
                if inside:
                    other, band = _cover(near, x, y)
                    shade = colour_bin(scene.pixels, column, row)
                    if other < 0:
                        fact[FILLED] += 1.0
                        fact[OWN] += 1.0
                        counts[n, BAND_OF[cell], shade] += 1.0
                    else:
                        lead = colours[n, BAND_OF[cell], shade]
                        lead -= colours[int(near[other, 0]), band, shade]
                        fact[OWN] += 0.5 * min(max(lead, 0.0), 2.0) * (1.0 - 0.5 * near[other, 7])
                        fact[CROWDED] += 1.0
                        continue
                elif _nearer(near, x, y, max(abs(along), 0.5 + 0.5 * abs(across))):
                    fact[CROWDED] += max(abs(along), 0.7 * abs(across)) < 1.15
                    continue
                in_row[i] += abs(across) < 1.3
                in_column[j] += abs(along) < 1.0
                if -1.0 < along < 0.3 and abs(across) < 1.6:
                    fact[MIDDLE], upper = fact[MIDDLE] + across, upper + 1.0
        for share in (FILLED, OWN, EMPTIED, UNSEEN, CROWDED):
            fact[share] /= 2.0 * CELLS
        fact[MIDDLE] /= max(upper, 1.0)
        top, bottom = _ends(in_row, 1.0, 6)
        left, right = _ends(in_column, 2.0, 2)
        fact[TOP], fact[BOTTOM] = top / ROWS, bottom / ROWS
        fact[LEFT], fact[RIGHT] = left / COLUMNS, right / COLUMNS
    return facts, counts


@kernel
def _nearer(near: Floats, x: float, y: float, distance: float) -> bool:
    for k in range(len(near)):
        along, across = _place_in(near[k], x, y)
        if max(abs(along), 0.5 + 0.5 * abs(across)) < distance:
            return True
    return False


@kernel
def _ends(counts: Floats, least: float, gap: int) -> tuple[float, float]:
    """The ends, from the middle of `counts`, of the heaviest run of at least `least`, over gaps."""
    best = mass = 0.0
    first = low = high = 0
    last = -gap - 2
    for k in range(len(counts)):
        if counts[k] >= least:
            if k - last > gap + 1:
                first, mass = k, 0.0
            last, mass = k, mass + counts[k]
            if mass > best:
                best, low, high = mass, first, k + 1
    return low - 0.5 * len(counts), high - 0.5 * len(counts)


@kernel
def unexplained(starts: Ints, pixels: Ints, figures: Floats, angles: Floats) -> Floats:
    """For each blob, (B, 3): its area outside all `figures`, and the x and y of that area's end
    in the direction of its `angles` (B,)."""
    left = np.zeros((len(angles), 3))
    probe = np.concatenate((np.zeros((1, 5)), figures))
    for b in range(len(angles)):
        own = pixels[starts[b] : starts[b + 1]]
        step = 1 + len(own) // 400
        c, s = np.cos(angles[b]), np.sin(angles[b])
        probe[0, X], probe[0, Y], probe[0, LENGTH] = own[0, 0], own[0, 1], len(own)
        near = _neighbours(probe, 0, float(len(own)))
        free, count = np.empty((len(own) // step + 1, 2)), 0
        for x, y in own[::step]:
            if not _nearer(near, float(x), float(y), 1.15):
                free[count, 0], free[count, 1], count = x * c + y * s, y * c - x * s, count + 1
        if count:
            order = np.argsort(free[:count, 0])
            end, across = free[order[count - 1 - count // 50], 0], free[order[3 * count // 4], 1]
            left[b, 0], left[b, 1], left[b, 2] = (
                count * step,
                end * c - across * s,
                end * s + across * c,
            )
    return left
