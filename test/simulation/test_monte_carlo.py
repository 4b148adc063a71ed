import math
import multiprocessing
import os
import signal
import time
from contextlib import closing
from functools import partial

import pytest

from benchmarks.seeded import map_seeds
from tracking_core.errors import InputError
from tracking_core.simulation.monte_carlo import Failure, each_seed


@pytest.mark.parametrize("jobs", [0, 1, 3])
def test_results_come_in_the_order_of_the_seeds(jobs):
    assert map_seeds(partial(pow, 2), [5, 0, 3, 5, 1], jobs) == [32, 1, 8, 32, 2]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_that_raises_fails_alone(jobs):
    results = dict(each_seed(math.isqrt, [4, -1, 9], jobs))
    assert (results[4], results[9]) == (2, 3)
    assert results[-1].reason.startswith("ValueError: isqrt")
    assert "Traceback" in results[-1].details
    with pytest.raises(RuntimeError, match="Seed -1 failed"):
        map_seeds(math.isqrt, [4, -1, 9], jobs)


def test_an_error_of_ours_needs_no_traceback():
    def job(seed):
        raise InputError("Change it.")

    assert list(each_seed(job, [7], 1)) == [(7, Failure("Change it."))]


def test_a_process_that_dies_is_replaced():
    results = dict(each_seed(os._exit, [3, 4, 5], 2))
    assert [f"status {seed}." in results[seed].reason for seed in (3, 4, 5)] == [True] * 3


def test_workers_leave_ctrl_c_to_the_parent():
    assert map_seeds(signal.raise_signal, [signal.SIGINT], 2) == [None]


def test_closing_ends_the_runs_that_are_left():
    with closing(each_seed(time.sleep, [0, 3600, 3600], 2)) as runs:
        assert next(runs) == (0, None)
        assert len(multiprocessing.active_children()) == 2
    assert not multiprocessing.active_children()
