"""Tell the user when a command waits for the compiler, on a terminal or not."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from numba.core import event
from tqdm import tqdm

PATIENCE = 1.0
"""Seconds of compiling that need no word."""
ONCE = "Compiling keepsight's kernels. This takes a minute or two, and only the first time."
ALWAYS = (
    "Compiling keepsight's kernels. This takes a minute or two at every start, since no folder "
    "can keep them. Set NUMBA_CACHE_DIR to one that can be written."
)


class _Notice(event.Listener):
    """numba tells it of each kernel that no cache holds, and of all that this one needs."""

    def __init__(self) -> None:
        self._depth, self._spent, self._latest = 0, 0.0, 0.0
        self._text, self._told = ONCE, False

    def on_start(self, happening: event.Event) -> None:
        self._tick(1)
        if self._depth == 1:
            self._text = ONCE if happening.data["dispatcher"].stats.cache_path else ALWAYS

    def on_end(self, happening: event.Event) -> None:
        self._tick(-1)

    def _tick(self, change: int) -> None:
        now = monotonic()
        self._spent += now - self._latest if self._depth else 0.0
        self._depth, self._latest = self._depth + change, now
        if self._spent >= PATIENCE and not self._told:
            self._told = True
            tqdm.write(self._text, file=sys.stderr)


@contextmanager
def announced() -> Iterator[None]:
    """Within the block, a wait for the compiler is explained once."""
    with event.install_listener("numba:compile", _Notice()):
        yield
