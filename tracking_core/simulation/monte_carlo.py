"""Monte Carlo runs: one job for each seed, on all cores."""

import multiprocessing
import os
import signal
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar, cast

from tracking_core.errors import KeepsightError

ONE_THREAD = "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"
"""The runs fill the cores, so libraries' own threads would only compete with them."""

Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    """Why a run gave no result: in a line, and with the traceback if there is one."""

    reason: str
    details: str = ""


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def each_seed(
    job: Callable[[int], Result], seeds: Iterable[int], jobs: int = 0
) -> Generator[tuple[int, Result | Failure], None, None]:
    """Each seed with `job(seed)`, as it ends, from `jobs` processes (0: one for each core).

    `job` and its results must pickle: use a module's function, or a `functools.partial` of one.
    A run that raises, or whose process dies, gives a Failure, and the others go on. Closing the
    generator ends the processes. With `jobs` 1 there are none, and the caller's process works.
    """
    waiting = deque(seeds)
    if jobs == 1:
        yield from ((seed, _attempt(job, seed)) for seed in waiting)
        return
    # A forked child would inherit the locks of OpenCV's and numba's threads.
    context = multiprocessing.get_context("spawn")
    workers: dict[Connection, Any] = {}
    running: dict[Connection, int] = {}
    try:
        while waiting or running:
            while waiting and len(running) < (jobs or cores()):
                pipe = next((idle for idle in workers if idle not in running), None)
                if pipe is None:
                    pipe, theirs = context.Pipe()
                    workers[pipe] = context.Process(target=_serve, args=(job, theirs), daemon=True)
                    with theirs, _as_a_worker():
                        workers[pipe].start()
                running[pipe] = waiting.popleft()
                pipe.send(running[pipe])
            for pipe in cast(list[Connection], wait(list(running))):
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    status = _end(workers.pop(pipe), pipe)
                    result = Failure(
                        f"Its process ended with status {status}. If memory ran out, "
                        "use fewer --jobs."
                    )
                yield running.pop(pipe), result
    finally:
        for pipe, worker in workers.items():
            _end(worker, pipe)


def _attempt(job: Callable[[int], Result], seed: int) -> Result | Failure:
    try:
        return job(seed)
    except KeepsightError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def _serve(job: Callable[[int], Any], pipe: Connection) -> None:
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        while True:
            pipe.send(_attempt(job, pipe.recv()))
    except (EOFError, OSError):
        return


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _as_a_worker() -> Iterator[None]:
    """What a process started meanwhile inherits. It leaves Ctrl-C to the parent, which ends it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows.
        yield
        return
    added = {name: "1" for name in ONE_THREAD if name not in os.environ}
    os.environ.update(added)
    resource_tracker.ensure_running()  # Starting it would unblock the signal again.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _end(worker: Any, pipe: Connection) -> int | None:
    if worker.pid is not None:
        worker.kill()
        worker.join()
    pipe.close()
    return cast(int | None, worker.exitcode)
