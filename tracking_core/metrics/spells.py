"""Few variables for the trajectory metric's linear program, with the same optimum.

The program gives each pair of a target and a track a weight at each step. Its rivals are the other
pairs with that target or that track. Some optimum is constant over two kinds of spell:
- A lull, in which the pair saves nothing: lowering its weight to its least only frees its rivals.
- A run in which it saves something and no rival does: they are then constant, so its weight can be
  raised to its greatest.
Both moves keep whole weights whole, so this holds for the exact metric too.
"""

from dataclasses import dataclass

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Spells:
    """Stretches of steps, from `start` up to `stop`, in which a pair has one weight.

    They are ordered by pair and then by time, and each pair's spells cover all steps.
    `holding` gives the spell of each entry that they were found from.
    """

    target: Ints
    track: Ints
    start: Ints
    stop: Ints
    saving: Floats
    holding: Ints

    def changes(self, weights: Floats) -> Floats:
        """By how much each spell's weight differs from the one before it, of the same pair."""
        return np.abs(np.diff(weights, prepend=0.0)) * (self.start > 0)

    def saved(self, weights: Floats, change_cost: float) -> float:
        """The program's objective."""
        return float(self.saving @ weights - change_cost * self.changes(weights).sum())

    def settled(self, change_cost: float) -> Floats:
        """The optimal weights that are known without solving, and NaN for the others.

        To give a run without rivals its full weight changes at most three weights up and down: its
        own and its rivals' on either side. If it saves more than that costs, it gets it.
        """
        sure = (self.stop - self.start > 1) & (self.saving > 6 * change_cost)
        weights = np.full(len(sure), np.nan)
        for owner in (self.target, self.track):
            base = owner * self.stop.max()
            starts, stops = (np.sort((base + end)[sure]) for end in (self.start, self.stop))
            begun = np.searchsorted(starts, base + self.stop)
            weights[begun > np.searchsorted(stops, base + self.start, side="right")] = 0
        weights[sure] = 1
        return weights


def find_spells(step: Ints, target: Ints, track: Ints, saving: Floats, steps: int) -> Spells:
    """From one entry for each pair and step with a saving, in a run of `steps` steps."""
    order = np.lexsort((step, track, target))
    step, target, track, saving = step[order], target[order], track[order], saving[order]
    alone = _once(target * steps + step) & _once(track * steps + step)
    same_pair = (np.diff(target) == 0) & (np.diff(track) == 0)
    joined = same_pair & (np.diff(step) == 1) & alone[:-1] & alone[1:]
    first = np.flatnonzero(np.append(True, ~joined))
    start, stop = step[first], step[np.append(first[1:], len(step)) - 1] + 1
    opens = np.append(True, ~same_pair)[first]
    closes = np.append(opens[1:], True)
    # Each run with the lull before it and, for a pair's last, the lull after it.
    starts = np.column_stack([np.where(opens, 0, np.roll(stop, 1)), start, stop]).ravel()
    stops = np.column_stack([start, stop, np.where(closes, steps, stop)]).ravel()
    savings = np.outer(np.add.reduceat(saving, first), [0, 1, 0]).ravel()
    real = stops > starts
    source = np.repeat(first, 3)[real]
    holding = np.empty_like(order)
    holding[order] = (np.cumsum(real) - 1)[1::3][np.append(0, np.cumsum(~joined))]
    return Spells(target[source], track[source], starts[real], stops[real], savings[real], holding)


def _once(keys: Ints) -> Bools:
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(counts[inverse] == 1)
