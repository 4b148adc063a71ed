"""Runs one command on one thread, and says how it ended and what it cost."""

import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Timer

REFUSED = 2
"""The exit status with which a command turns down its input or its settings."""
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1"
)


@dataclass(frozen=True)
class Outcome:
    status: str
    """ok, refused, crashed or timed out."""
    cpu: float
    """Seconds, start-up included."""
    message: str = ""
    """Why it failed, or that its time includes compiling."""


def execute(command: Sequence[str], checkout: Path, log: Path, timeout: float) -> Outcome:
    """Run `command` with the code in `checkout`, writing all that it prints to `log`."""
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout)}
    # Without its bytecode, each run would spend seconds on compiling its imports.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with log.open("w") as file:
        process = subprocess.Popen(
            command,
            cwd=checkout,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
        )
    timer = Timer(timeout, process.terminate)
    timer.start()
    try:
        _, ending, usage = os.wait4(process.pid, 0)
        process.returncode, late = os.waitstatus_to_exitcode(ending), timer.finished.is_set()
    finally:
        timer.cancel()
    cpu, printed = usage.ru_utime + usage.ru_stime, log.read_text(errors="replace").strip()
    if process.returncode == 0:
        return Outcome("ok", cpu, "compiled kernels" * ("Compiling keepsight" in printed))
    if late:
        return Outcome("timed out", cpu, f"after {timeout:g} s")
    status = "refused" if process.returncode == REFUSED else "crashed"
    return Outcome(status, cpu, printed.rpartition("\n")[2] or f"exit status {process.returncode}")
