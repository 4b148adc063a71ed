"""Which motion model refinement smooths with, and how much process noise that model needs.

The model's Q is scaled by f², for the f among the FACTORS that maximises

    sum over tracks of max(sum_k ln(N(z_k; H m_k, S_k) / clutter), 0) - (ln f)²

So a track that clutter explains as well has no say.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.errors import KeepsightError
from tracking_core.geometry.gaussians import updated
from tracking_core.motion.choice import choose_motion
from tracking_core.motion.constant_velocity import KINEMATIC
from tracking_core.motion.model import Fixes, MotionModel
from tracking_core.motion.settings import ROAD_MODELS, MotionSettings
from tracking_core.smoothing.measurements import RunMeasurements, paths_of
from tracking_core.smoothing.smoothers.chain import Chain

if TYPE_CHECKING:
    from tracking_core.settings import Settings

FACTORS = 2.0 ** np.arange(-2.0, 6.5, 0.5)
"""Multiples of motion.noise that are tried."""
MODEL_SAMPLE = 5000
"""Detections on which they are tried with a MotionModel, which takes one step at a time."""
NONLINEAR_METHODS = ("auto", "rts")
"""Those that can use a model which is only linearised."""


def smoothing_model(
    settings: "Settings", method: str, sightings: bool, tell: Callable[[str], None]
) -> MotionModel | None:
    """The model of `motion.model`, or None for constant velocity. `tell` hears of any stand-in."""
    name, model = settings.motion.model, None
    if name == "cv":
        return None
    if name not in ROAD_MODELS:
        motion = settings.motion.model_copy(update={"noise": least_noise(settings.motion)})
        with suppress(KeepsightError):  # Such as a saved field that is no longer there.
            model = choose_motion(settings.model_copy(update={"motion": motion}), lambda _: None)
    if model is None or model.linearised(_no_states(model), 1.0, np.empty(0)) is None:
        tell(
            f"motion.model={name} has no smoother, so constant velocity stands in. "
            "To use another, set motion.model to ca, singer or turn."
        )
        return None
    if model.transition(1.0) is None:
        if method not in NONLINEAR_METHODS:
            tell(
                f"--method {method} needs a linear model, so constant velocity stands in for "
                f"motion.model={name}. To use that, choose --method auto or rts."
            )
            return None
        if sightings:
            tell(f"Sightings are timed with constant velocity: motion.model={name} is not linear.")
    return model


def least_noise(motion: MotionSettings) -> float:
    """motion.noise, but above 0, so that it has multiples."""
    return max(motion.noise, 1e-3 * motion.speed)


def longest_paths(run: RunMeasurements, detections: int) -> list[Ints]:
    """The starts of the longest causal tracks, ten or more, with about so many `detections`."""
    paths = sorted(paths_of(run.owners).values(), key=len, reverse=True)
    starts = [path[: detections // 10] for path in paths]
    return starts[: np.cumsum([len(path) for path in starts]).searchsorted(detections) + 1]


def best_factor(run: RunMeasurements, tracks: Iterable[Floats]) -> float:
    """f, from the log densities (len(FACTORS), K) of each track's detections after its first."""
    clutter = (1.0 + np.count_nonzero(run.owners == 0)) / run.area / run.frame_count
    fits = sum(np.maximum((logs - np.log(clutter)).sum(axis=1), 0.0) for logs in tracks)
    factor = float(FACTORS[np.argmax(fits - np.log(FACTORS) ** 2)])
    # Rough centres hide the small turns that an outline's fit will show.
    return max(factor, factor**0.5) if run.fitted else factor


def vague_variances(run: RunMeasurements, cluster: int, speed: float) -> Floats:
    """Of x, y, vx and vy, (4,), for a target that is about to give this `cluster`."""
    return np.append(
        np.full(2, 1e4 * run.noise[cluster].trace()), (speed * run.scales[cluster]) ** 2
    )


class FittedMotion:
    """A `model`, and the `factor` f on its process noise. Without `fit`, that is 1."""

    def __init__(self, model: MotionModel, run: RunMeasurements, speed: float, fit: bool) -> None:
        self.model, self.factor, self._transition = model, 1.0, cache(model.transition)
        self.extra = _no_states(model).shape[1] - KINEMATIC
        """Entries of its state after x, y, vx and vy."""
        if fit:
            paths = longest_paths(run, MODEL_SAMPLE)
            self.factor = best_factor(run, (self._log_densities(run, p, speed) for p in paths))

    def chain(self, steady: Chain, stamps: Floats, scales: Floats) -> Chain:
        """The model's own Chain in place of the `steady` one, if it is linear.

        `scales` (K, 2) are the units of position per metre, at the `stamps` (K,).
        """
        steps = [self._transition(dt) for dt in np.diff(stamps, prepend=stamps[0]).tolist()]
        if steps[0] is None:
            return steady
        transitions, noises = np.array(steps).swapaxes(0, 1)
        means, covariances = self.model.initial(steady.mean[None], steady.covariance[None])
        noises = noises * (self.factor * scales.mean(axis=1)[:, None, None]) ** 2
        return Chain(means[0], covariances[0], transitions, noises)

    def _log_densities(self, run: RunMeasurements, path: Ints, speed: float) -> Floats:
        """The model filters one track once for each of the FACTORS."""
        model, rows, logs = self.model, np.arange(len(FACTORS)), []
        mean = np.append(run.positions[path[0]], [0.0, 0.0])
        covariance = np.diag(vague_variances(run, path[0], speed))
        model.clear()
        model.start(np.tile(mean, (len(rows), 1)), np.tile(covariance, (len(rows), 1, 1)))
        for cluster, dt in zip(path, np.diff(run.times[path], prepend=np.inf), strict=True):
            if dt > 0.0:
                model.predict(float(dt), FACTORS * run.scales[cluster].mean())
            same = np.full(len(rows), cluster)
            fixes = Fixes(rows, run.positions[same], run.noise[same])
            logs.append(updated(*model.moments(), fixes.positions, fixes.noise)[2])
            model.update(fixes)
        return np.transpose(logs)[:, 1:]


def _no_states(model: MotionModel) -> Floats:
    return model.initial(np.empty((0, KINEMATIC)), np.empty((0, KINEMATIC, KINEMATIC)))[0]
