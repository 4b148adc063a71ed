"""What the user has yet to be told."""

from collections import deque

MAX_NOTICES = 100


class Notices:
    """A queue of sentences. If nobody takes them, the oldest go."""

    def __init__(self) -> None:
        self._waiting: deque[str] = deque(maxlen=MAX_NOTICES)
        self._told: set[str] = set()

    def tell(self, notice: str) -> None:
        """Queue a notice."""
        self._waiting.append(notice)

    def once(self, notice: str) -> None:
        """Queue a notice, unless it has come this way before."""
        if notice not in self._told:
            self._told.add(notice)
            self.tell(notice)

    def take(self) -> list[str]:
        """Empty the queue."""
        notices = list(self._waiting)
        self._waiting.clear()
        return notices
