"""Entry point of the `keepsight` command: failures become a message and an exit status."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from tracking_core.cli.arguments import parse
from tracking_core.cli.console import printable
from tracking_core.errors import KeepsightError

USAGE_ERROR = 2
SIGNALLED = 128
"""Shells report death by signal N as this plus N."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one sub-command and return the exit status."""
    stopped_by = [int(signal.SIGINT)]
    try:
        with _termination_as_interrupt(stopped_by):
            arguments = parse(argv)
            # Imported only now: --help and mistakes should not wait for numba and OpenCV.
            import_module(f"tracking_core.cli.{arguments.module}").run(arguments)
            sys.stdout.flush()
    except SystemExit as done:
        return int(done.code or 0)
    except KeepsightError as error:
        print(f"keepsight: {printable(str(error))}", file=sys.stderr)
        return USAGE_ERROR
    except KeyboardInterrupt:
        print("keepsight: interrupted.", file=sys.stderr)
        return SIGNALLED + stopped_by[-1]
    except BrokenPipeError:  # As after `| head`. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SIGNALLED + 13
    return 0


@contextmanager
def _termination_as_interrupt(stopped_by: list[int]) -> Iterator[None]:
    """Let `kill` and a closed terminal clear up as Ctrl-C does, unless they are ignored."""

    def interrupt(number: int, _: object) -> None:
        stopped_by.append(number)
        raise KeyboardInterrupt

    numbers = [getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP")]
    on_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in numbers if n and on_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
