"""One track at a time through a motion model."""

import numpy as np

from tracking_core.motion.model import Fixes

ONE = np.ones(1)
PRIOR = np.diag([1.0, 1.0, 4.0, 4.0])


def started(model, state=(0.0, 0.0, 1.0, 0.5), covariance=PRIOR):
    model.start(np.array([state], float), np.array([covariance]))
    return model


def fix(place, variance=1.0, cue=None):
    cues = None if cue is None else np.array([cue])
    return Fixes(np.zeros(1, int), np.array([place], float), variance * np.eye(2)[None], cues)


def walk(count, seed=0):
    """Uneven steps (count,), and a noisy position (count, 2) after each."""
    rng = np.random.default_rng(seed)
    steps = rng.uniform(0.3, 1.5, count)
    t = steps.cumsum()
    return steps, np.column_stack([3.0 * t, 9.0 * np.sin(t / 3.0)]) + rng.normal(size=(count, 2))


def run(model, steps, places):
    for dt, place in zip(steps, places, strict=True):
        model.predict(dt, ONE)
        model.update(fix(place))
    return tuple(each[0] for each in model.moments())


def slopes(function, at, step=1e-6):
    """Central differences, with the last axis over the entries of `at`."""
    changes = [function(at + h) - function(at - h) for h in step * np.eye(len(at))]
    return np.stack(changes, axis=-1) / (2.0 * step)
