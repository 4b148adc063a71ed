"""Splits a foreground among upright targets, by sliding a silhouette for each over it.

A pixel earns a silhouette something only if no other explains it, or if it has that target's
colours. So targets that overlap are neither merged nor pushed apart. The idea is that of Isard and
MacCormick's BraMBLe (ICCV 2001), with a local search for each track in place of particles.

Each silhouette is a grid of ROWS by COLUMNS cells in its own axes, so the cost of a target does
not depend on its size or its tilt in the image.
"""

from typing import NamedTuple

import numpy as np

from tracking_core.clustering.colours import BANDS, BINS, colour_bin
from tracking_core.common.arrays import Bools, Floats, Ints, Pixels, kernel
from tracking_core.geometry.cameras.silhouettes import ANGLE, LENGTH, WIDTH, X, Y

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
MARGIN = 1.2
MARGIN_WORTH = 0.3
"""Foreground within that many half lengths of another silhouette may be a larger target's."""
MAX_STEPS = 14
"""Cells that a silhouette may move."""
BLANK, GROUND, SHADOW, TARGET = range(4)


class ForegroundImage(NamedTuple):
    """An image (H, W, 3), with `weights` and `unknown` as in Foreground."""

    pixels: Pixels
    weights: Floats
    unknown: Bools


@kernel
def _read(
    scene: ForegroundImage, silhouette: Floats, alongs: Floats, acrosses: Floats
) -> tuple[Floats, Ints]:
    """Pixels (K, 2) at these offsets (K,) in a silhouette's axes, and (K, 2) each one's state and
    colour bin."""
    pixels, weights, unknown = scene
    height, width = weights.shape
    c, s = np.cos(silhouette[ANGLE]), np.sin(silhouette[ANGLE])
    places, found = np.empty((len(alongs), 2)), np.zeros((len(alongs), 2), np.int64)
    for k in range(len(alongs)):
        v, u = alongs[k] * silhouette[LENGTH], acrosses[k] * silhouette[WIDTH]
        places[k, 0], places[k, 1] = silhouette[X] + v * c - u * s, silhouette[Y] + v * s + u * c
        if not (0.0 < places[k, 0] + 0.5 < width and 0.0 < places[k, 1] + 0.5 < height):
            continue
        x, y = int(places[k, 0] + 0.5), int(places[k, 1] + 0.5)
        if weights[y, x] >= 0.5:
            found[k, 0], found[k, 1] = (
                TARGET,
                colour_bin(pixels[y, x, 0], pixels[y, x, 1], pixels[y, x, 2]),
            )
        elif not unknown[y, x]:
            found[k, 0] = SHADOW if weights[y, x] > 0.0 else GROUND
    return places, found


@kernel
def _neighbours(silhouettes: Floats, n: int, reach: float) -> Floats:
    """For each other silhouette near number n: its row, centre, axis over its half sides, and 1 if
    it is in front."""
    near, count = np.empty((len(silhouettes), 8)), 0
    c, s = np.cos(silhouettes[n, ANGLE]), np.sin(silhouettes[n, ANGLE])
    for m in range(len(silhouettes)):
        x, y, length, width, angle = silhouettes[m]
        dx, dy = x - silhouettes[n, X], y - silhouettes[n, Y]
        along, across = dx * c + dy * s, dy * c - dx * s
        close = (
            abs(along) < 2.0 * (length + silhouettes[n, LENGTH]) and abs(across) < reach + 2 * width
        )
        if m != n and close:
            row, cos, sin = near[count], np.cos(angle), np.sin(angle)
            row[0], row[1], row[2], row[7] = m, x, y, along + length > silhouettes[n, LENGTH]
            row[3], row[4], row[5], row[6] = cos / length, sin / length, cos / width, sin / width
            count += 1
    return near[:count]


@kernel
def _cover(near: Floats, places: Floats) -> Ints:
    """Which of the `_neighbours` covers each of `places` (K, 2), those in front first, or -1, and
    with which band: (K, 2)."""
    covers = np.full((len(places), 2), -1)
    for m in range(len(near)):
        for k in range(len(places)):
            dx, dy = places[k, 0] - near[m, 1], places[k, 1] - near[m, 2]
            along, across = dx * near[m, 3] + dy * near[m, 4], dy * near[m, 5] - dx * near[m, 6]
            if abs(across) < 1.0 and abs(along) < 1.0 and (covers[k, 0] < 0 or near[m, 7]):
                row = min(int(0.5 * ROWS * (along + 1.0)), ROWS - 1)
                if abs(across) * HALF < PROFILE[row]:
                    covers[k, 0], covers[k, 1] = m, BAND_OF[row]
    return covers


@kernel
def _distances(near: Floats, places: Floats) -> Floats:
    """From each of `places` (K, 2) to the nearest of the `_neighbours`. Their edges are at 1."""
    distances = np.full(len(places), np.inf)
    for m in range(len(near)):
        for k in range(len(places)):
            dx, dy = places[k, 0] - near[m, 1], places[k, 1] - near[m, 2]
            along, across = dx * near[m, 3] + dy * near[m, 4], dy * near[m, 5] - dx * near[m, 6]
            distances[k] = min(distances[k], max(abs(along), 0.5 + 0.5 * abs(across)))
    return distances


@kernel
def slide(
    scene: ForegroundImage,
    silhouettes: Floats,
    n: int,
    start: Floats,
    spread: Floats,
    colours: Floats,
) -> tuple[float, float, float]:
    """Move silhouette n to its likeliest place, given the others and a prior N(`start`, `spread`).

    `colours` (N, BANDS, BINS) holds log ratios of each target's colours to anyone's. Returns the
    log posterior there, and the standard deviations along and across the silhouette.
    """
    c, s = np.cos(silhouettes[n, ANGLE]), np.sin(silhouettes[n, ANGLE])
    down, side = 2.0 * silhouettes[n, LENGTH] / ROWS, silhouettes[n, WIDTH] / HALF
    vv = (c * c * spread[0, 0] + 2.0 * c * s * spread[0, 1] + s * s * spread[1, 1]) / down**2
    uu = (s * s * spread[0, 0] - 2.0 * c * s * spread[0, 1] + c * c * spread[1, 1]) / side**2
    high, wide = int(min(3.0 * vv**0.5 + 1.0, MAX_STEPS)), int(min(3.0 * uu**0.5 + 1.0, MAX_STEPS))
    rows, columns = ROWS + 2 * high + 2, COLUMNS + 2 * wide + 2
    silhouettes[n, X], silhouettes[n, Y] = start[0], start[1]
    near = _neighbours(silhouettes, n, 0.5 * columns * side)

    alongs, acrosses = np.empty(rows * columns), np.empty(rows * columns)
    for k in range(rows * columns):
        alongs[k] = (2 * (k // columns) + 1 - rows) / ROWS
        acrosses[k] = (2 * (k % columns) + 1 - columns) / COLUMNS
    places, found = _read(scene, silhouettes[n], alongs, acrosses)
    covers = _cover(near, places)
    sums = np.zeros((BANDS + 1, rows, columns + 1), np.float32)
    for i in range(rows):
        for j in range(columns):
            k = i * columns + j
            state, shade, other, their_band = found[k, 0], found[k, 1], covers[k, 0], covers[k, 1]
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

    scores = _earnings(sums, high, wide)
    for i in range(2 * high + 1):
        for j in range(2 * wide + 1):
            prior = -0.5 * ((i - high) ** 2 / vv + (j - wide) ** 2 / uu)
            scores[i, j] = scores[i, j] * WORTH / CELLS + prior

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
    silhouettes[n, X] += v * down * c - u * side * s
    silhouettes[n, Y] += v * down * s + u * side * c
    along, across = abs(v_square / total - v * v) ** 0.5, abs(u_square / total - u * u) ** 0.5
    return float(scores[top, left]), along * down, across * side


@kernel
def _earnings(sums: Floats, high: int, wide: int) -> Floats:
    """What the silhouette earns at each shift, from the running `sums` along each band's rows."""
    scores = np.zeros((2 * high + 1, 2 * wide + 1), np.float32)
    for i in range(2 * high + 1):
        for j in range(2 * wide + 1):
            first, last = j + 1, j + COLUMNS + 1
            total = sums[BANDS, i, last] - sums[BANDS, i, first]
            total += sums[BANDS, i + ROWS + 1, last] - sums[BANDS, i + ROWS + 1, first]
            for row in range(ROWS):
                band, at, inset = BAND_OF[row], i + row + 1, HALF - PROFILE[row]
                total += sums[band, at, last - inset] - sums[band, at, first + inset]
                total += sums[BANDS, at, first] - sums[BANDS, at, j]
                total += sums[BANDS, at, last + 1] - sums[BANDS, at, last]
            scores[i, j] = total
    return scores


SHARES, OWN, EMPTIED, UNSEEN, TOP, BOTTOM, LEFT, RIGHT, MIDDLE, CROWDED = range(10)
# One sample to a cell, with margins all round, staggered so that edges are found to half a cell.
_FINE_ROWS = np.arange(3 * ROWS).repeat(5 * COLUMNS // 4)
_FINE_COLUMNS = (
    np.tile(np.arange(0, 5 * COLUMNS, 4), 3 * ROWS) + np.array([0, 2, 1, 3])[_FINE_ROWS % 4]
)
_ALONGS, _ACROSSES = (_FINE_ROWS + 0.5) / ROWS - 1.5, (_FINE_COLUMNS + 0.5) / COLUMNS - 2.5


@kernel
def inspect(
    scene: ForegroundImage, silhouettes: Floats, colours: Floats, first: int
) -> tuple[Floats, Floats]:
    """What lies in and round each silhouette, (N, 10), and its histograms (N, BANDS, BINS).

    The first four columns are shares of its cells: foreground that others cover too; foreground
    that is its own, with the shared cells that have its colours; background; and out of sight. The
    next five are in half lengths and half widths from its centre: the edges of its foreground, and
    the middle of its upper body. The last is the share of cells round it that others take.
    Rows before `first` are left at zero.
    """
    facts, counts = np.zeros((len(silhouettes), 10)), np.zeros((len(silhouettes), BANDS, BINS))
    in_row, in_column = np.empty(3 * ROWS), np.empty(5 * COLUMNS)
    for n in range(first, len(silhouettes)):
        near, fact = _neighbours(silhouettes, n, 3.0 * silhouettes[n, WIDTH]), facts[n]
        places, found = _read(scene, silhouettes[n], _ALONGS, _ACROSSES)
        covers, distances = _cover(near, places), _distances(near, places)
        in_row[:], in_column[:] = 0.0, 0.0
        upper = leads = 0.0
        for k in range(len(places)):
            along, across, state, shade = _ALONGS[k], _ACROSSES[k], found[k, 0], found[k, 1]
            row = int(np.floor(0.5 * ROWS * (along + 1.0)))
            inside = 0 <= row < ROWS and abs(across) * HALF < PROFILE[row]
            if state != TARGET:
                fact[EMPTIED] += inside and state == GROUND
                fact[UNSEEN] += inside and state == BLANK
                continue
            if inside and covers[k, 0] >= 0:
                theirs = colours[int(near[covers[k, 0], 0]), covers[k, 1], shade]
                leads += min(max(colours[n, BAND_OF[row], shade] - theirs, -2.0), 2.0)
                fact[SHARES] += 1.0
                fact[CROWDED] += 1.0
                continue
            if inside:
                fact[OWN] += MARGIN_WORTH if distances[k] < MARGIN else 1.0
                counts[n, BAND_OF[row], shade] += 1.0
            elif distances[k] < max(abs(along), 0.5 + 0.5 * abs(across)):
                fact[CROWDED] += max(abs(along), 0.7 * abs(across)) < 1.15
                continue
            in_row[_FINE_ROWS[k]] += abs(across) < 1.3
            in_column[_FINE_COLUMNS[k]] += abs(along) < 1.0
            if -1.0 < along < 0.3 and abs(across) < 1.6:
                fact[MIDDLE], upper = fact[MIDDLE] + across, upper + 1.0
        fact[OWN] += COLOUR * max(leads, 0.0)
        for share in (SHARES, OWN, EMPTIED, UNSEEN, CROWDED):
            fact[share] /= CELLS
        fact[MIDDLE] /= max(upper, 1.0)
        top, bottom = _ends(in_row, 1.0, 6)
        left, right = _ends(in_column, 1.0, 2)
        fact[TOP], fact[BOTTOM] = top / ROWS, bottom / ROWS
        fact[LEFT], fact[RIGHT] = left / COLUMNS, right / COLUMNS
    return facts, counts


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
def unexplained(starts: Ints, pixels: Ints, silhouettes: Floats, angles: Floats) -> Floats:
    """For each blob, (B, 3): its area outside all `silhouettes`, and the x and y of that area's end
    in the direction of its `angles` (B,)."""
    left = np.zeros((len(angles), 3))
    probe = np.concatenate((np.zeros((1, 5)), silhouettes))
    for b in range(len(angles)):
        own = pixels[starts[b] : starts[b + 1]]
        step = 1 + len(own) // 400
        c, s = np.cos(angles[b]), np.sin(angles[b])
        probe[0, X], probe[0, Y], probe[0, LENGTH] = own[0, 0], own[0, 1], len(own)
        near = _neighbours(probe, 0, float(len(own)))
        free, count = own[::step].astype(np.float64), 0
        for k, distance in enumerate(_distances(near, free)):
            if distance >= MARGIN:
                x, y = free[k, 0], free[k, 1]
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
