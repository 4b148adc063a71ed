"""Scores over time as one SVG file: a panel for each measure, and a line for each run."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import cycle, product
from pathlib import Path

import numpy as np

from tracking_core.common.arrays import Floats
from tracking_core.common.drafts import replace_text
from tracking_core.errors import OutputError
from tracking_core.metrics.scoring import Evaluation, Rules
from tracking_core.metrics.trajectory import PARTS

WIDTH, LEFT, RIGHT = 960, 64, 936
LINE, PANEL, BETWEEN = 18, 92, 40
"""Heights in pixels: of a line of text, of a panel, and of the space above it."""
MAX_STRETCHES = 240
"""A longer run is averaged over this many stretches, which are a few pixels wide."""
SILENCE = 5
"""A line breaks where the truth is silent for this many stretches."""
MAX_NAME = 80
COLOURS = ("#1d6fe0", "#e0561b", "#0f9960", "#c2369b", "#8a5a2b", "#0c9bb0", "#18212e")
DASHES = ("none", "5 3", "1.5 2.5")
TITLES = ("OSPA", "GOSPA", *(f"Trajectory metric: {part}" for part in PARTS))


def check_plot_path(path: Path) -> None:
    """Raise OutputError, before any work is done, unless `path` can name a plot."""
    if path.suffix.lower() != ".svg" or path.is_dir():
        raise OutputError(f"Cannot plot to {path}. Give --plot a file whose name ends in .svg.")


def write_plot(
    path: Path, rules_text: str, runs: Sequence[tuple[str, Evaluation]], rules: Rules, frames: bool
) -> None:
    """Plot named runs, whose times are frame numbers if `frames` and else seconds."""
    try:
        replace_text(path, "plot.svg", "\n".join(_picture(rules_text, runs, rules, frames)))
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror}. Give --plot another place."
        ) from None


def _picture(
    rules_text: str, runs: Sequence[tuple[str, Evaluation]], rules: Rules, frames: bool
) -> Iterator[str]:
    styles = cycle(
        f'fill="none" stroke="{colour}" stroke-width="1.3" stroke-dasharray="{dashes}"'
        for dashes, colour in product(DASHES, COLOURS)
    )
    pens = [next(styles) for _ in runs]
    size = math.ceil(max(len(run.times) for _, run in runs) / MAX_STRETCHES)
    origin = 0.0 if frames else min(run.times[0] for _, run in runs)
    curves = [_stretches(run, size, origin, rules) for _, run in runs]
    span = min(ends.min() for ends, _ in curves), max(ends.max() for ends, _ in curves)
    top = LINE * (len(runs) + 3)
    height = top + len(TITLES) * (PANEL + BETWEEN) + 2 * LINE + 10

    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" '
        'font-family="sans-serif" font-size="12" fill="#18212e">'
    )
    yield f'<rect width="{WIDTH}" height="{height}" fill="white"/>'
    yield _text(LEFT, LINE + 6, f"Scores at {rules_text}", 'font-size="15" font-weight="bold"')
    step = f"the mean of order {rules.order:g} over {size} times" if size > 1 else "one time"
    yield _text(LEFT, 2 * LINE + 6, f"Each step shows {step}. Lower is better.")
    for row, ((name, run), pen) in enumerate(zip(runs, pens, strict=True)):
        y, value = LINE * (row + 3) + 8, run.score.trajectory
        shown = name if len(name) <= MAX_NAME else "\u2026" + name[-MAX_NAME:]
        total = "not solved" if value is None else f"{value:.3f}"
        yield f'<path d="M{LEFT} {y - 4}h24" {pen}/>'
        yield _text(LEFT + 32, y, f"{shown}: GOSPA {run.score.gospa:.3f}, trajectory {total}")
    for panel, title in enumerate(TITLES):
        lines = [(ends, values[:, panel]) for ends, values in curves]
        yield from _panel(title, top + (panel + 1) * (PANEL + BETWEEN), span, lines, pens)
    axis = "Frame" if frames else f"Seconds after t = {origin:.3f}" if origin else "Seconds"
    yield _text((LEFT + RIGHT) / 2, height - 12, axis, 'text-anchor="middle"')
    yield "</svg>\n"


def _stretches(run: Evaluation, size: int, origin: float, rules: Rules) -> tuple[Floats, Floats]:
    """Stretches of up to `size` times: where each starts and ends (S, 2), and TITLES (S, 6)."""
    times, gaps = run.times - origin, np.diff(run.times)
    step = float(np.median(gaps)) if len(gaps) else 1.0
    silent = gaps > SILENCE * size * step
    firsts = np.union1d(np.arange(0, len(times), size), np.flatnonzero(silent) + 1)
    afters = np.append(firsts[1:], len(times))
    until = np.append(np.where(silent, times[:-1] + step, times[1:]), times[-1] + step)
    parts = np.full((len(times), len(PARTS)), np.nan) if run.trajectory is None else run.trajectory
    costs = np.column_stack([run.ospa, run.gospa.sum(axis=1), parts])
    means = np.add.reduceat(costs, firsts) / (afters - firsts)[:, None]
    return np.column_stack([times[firsts], until[afters - 1]]), rules.distance(means)


def _panel(
    title: str,
    bottom: float,
    span: tuple[float, float],
    lines: Sequence[tuple[Floats, Floats]],
    pens: Sequence[str],
) -> Iterator[str]:
    highest = max(float(np.nan_to_num(values).max()) for _, values in lines)
    ceiling = 1.05 * highest if highest > 1e-9 else 1.0
    yield _text(LEFT, bottom - PANEL - 6, title, 'font-weight="bold"')
    for tick in _ticks(0.0, ceiling, 4):
        y = bottom - PANEL * tick / ceiling
        yield f'<path d="M{LEFT} {y:.1f}H{RIGHT}" stroke="#dde2e9"/>'
        yield _text(LEFT - 6, y + 4, f"{tick:g}", 'text-anchor="end" fill="#5d6a7c"')
    for tick in _ticks(*span, 10):
        x = float(np.interp(tick, span, (LEFT, RIGHT)))
        yield f'<path d="M{x:.1f} {bottom + 3}v-{PANEL + 3}" stroke="#eaeef3"/>'
        yield _text(x, bottom + 15, f"{tick:.8g}", 'text-anchor="middle" fill="#5d6a7c"')
    for (ends, values), pen in zip(lines, pens, strict=True):
        if np.isnan(values).any():
            continue
        pen_down = np.append(False, ends[1:, 0] == ends[:-1, 1])
        places, heights = np.interp(ends, span, (LEFT, RIGHT)), bottom - PANEL * values / ceiling
        moves = "".join(
            f"{'L' if down else 'M'}{start:.1f} {y:.1f}H{end:.1f}"
            for down, (start, end), y in zip(pen_down, places, heights, strict=True)
        )
        yield f'<path class="run" d="{moves}" {pen}/>'


def _ticks(low: float, high: float, most: int) -> Floats:
    """Round values from `low` to `high`, at most `most` steps apart."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(each * power for each in (1, 2, 5, 10, 20) if (high - low) / each / power <= most)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(words)}</text>'
