"""Entry point of the `keepsight` command: failures become a message and an exit status."""

import gc
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from tracking_core.cli.arguments import parse
from tracking_core.cli.console import printable
from tracking_core.cli.interrupts import Interrupt, interruptible
from tracking_core.errors import KeepsightError

USAGE_ERROR = 2
SIGNALLED = 128
"""Shells report death by signal N as this plus N."""
SIGPIPE = 13


def main(argv: Sequence[str] | None = None) -> int:
    """Run one sub-command and return the exit status."""
    try:
        with interruptible():
            _run(parse(argv))
            sys.stdout.flush()
    except SystemExit as done:
        return int(done.code or 0)
    except Interrupt as interrupt:
        return _fail("interrupted.", SIGNALLED + interrupt.number)
    except KeepsightError as error:
        return _fail(str(error))
    except BrokenPipeError:  # As after `| head`. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SIGNALLED + SIGPIPE
    except OSError as error:
        name = error.filename or "a file"
        return _fail(f"Cannot use {name}: {error.strerror or error}. Check the path and the disk.")
    return 0


def _run(arguments: Namespace) -> None:
    # Imported only now: --help and mistakes should not wait for numba and OpenCV.
    name = f"tracking_core.cli.{arguments.module}"
    if name not in sys.modules and gc.isenabled():
        gc.disable()  # Imports leave no garbage, and looking for it takes a fifth of their time.
        try:
            import_module(name)
            gc.freeze()
        finally:
            gc.enable()
    command = import_module(name)
    if "numba" not in sys.modules:
        return command.run(arguments)
    with import_module("tracking_core.cli.compiling").announced():
        command.run(arguments)


def _fail(message: str, status: int = USAGE_ERROR) -> int:
    print(f"keepsight: {printable(message)}", file=sys.stderr)
    return status
