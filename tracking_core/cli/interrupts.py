"""Turn Ctrl-C, `kill` and a closed terminal into one exception, which is cleared up after."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

RETRY = 0.05
"""Seconds after which a signal is sent again if Python had to swallow its exception."""


class Interrupt(KeyboardInterrupt):
    """The signal `number` asked the command to stop."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise Interrupt for a signal, wherever it strikes. One that is being ignored stays so."""
    caught: list[int] = []
    retries: list[threading.Timer] = []
    usual_hook = sys.unraisablehook

    def interrupt(number: int, _: object) -> None:
        caught.append(number)
        raise Interrupt(number)

    def retry(failure: Any) -> None:
        """No exception can leave a destructor or one of the compiler's callbacks."""
        if not caught:
            return usual_hook(failure)
        retries.append(threading.Timer(RETRY, signal.raise_signal, caught[:1]))
        retries[-1].start()

    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
    handlers = {
        number: signal.signal(number, interrupt)
        for number in numbers
        if number
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler)
    }
    sys.unraisablehook = retry
    try:
        yield
    except Exception:
        if caught:  # Extension modules wrap it, as an ImportError or a SystemError.
            raise Interrupt(caught[0]) from None
        raise
    finally:
        for timer in retries:
            timer.cancel()
        sys.unraisablehook = usual_hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
