"""Bearings-only path planning: fly where the next views will tell most.

    Y = inverse(P0) + sum_t n PD_t (I - u_t u_t') / (sigma r_t)²

P0 is the target's position covariance, n the views per step, and u_t and r_t the direction and
distance to it from pose t. A plan minimises `ground_costs` of Y, as a mean over hypotheses of the
target. After P. Skoglar's thesis (Linköping, 2012, chapter 3 and paper E): with the estimate as
the one hypothesis, its certainty-equivalent planner; with samples, its open-loop feedback planner.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from tracking_core.common.arrays import Bools, Floats, fresh
from tracking_core.geometry.transforms import invert, pose_matrix
from tracking_core.inputs import VehicleState
from tracking_core.planning.common.gimbal_kernels import chase, gimbal_model
from tracking_core.planning.common.information import bearing_information, ground_costs
from tracking_core.planning.common.platform import fly
from tracking_core.planning.common.rig import Rig
from tracking_core.planning.localize.belief import StateSamples
from tracking_core.planning.settings import PlannerSettings, VehicleSettings
from tracking_core.planning.strategy import Budget
from tracking_core.sensing.camera.view import detection_probability

FIRST_TURNS = (0.0, 0.15, -0.15, 0.5, -0.5, 1.0, -1.0)
LATER_TURNS = (0.0, 0.5, -0.5, 1.0, -1.0)
GRID = np.array(list(product(FIRST_TURNS, LATER_TURNS, LATER_TURNS)))
"""Fractions of the turn limit. The cost has mirror-image optima, so a grid comes first."""
LEG_STEPS = (3, 4, 5)
"""Views along each of a plan's three legs."""
NEIGHBOURS = np.array(list(product((0.0, 1.0, -1.0), repeat=3)))
FIRST_REFINEMENT = 0.25
MOST_VIEWS = 700
"""Plans times hypotheses that are rolled out at once, which bounds the time of a plan."""
USABLE_FIELD = 0.6
"""Fraction of the image's sides that a plan counts on, leaving room for errors and for delay."""
MIN_DETECTION = 1e-3
"""Keeps the cost from going flat for a target that no candidate would bring into view."""


@dataclass(frozen=True)
class FlightProblem:
    """Where a plan starts from."""

    vehicle: VehicleState
    rig: Rig
    sigma: float
    """Error of a bearing, rad."""
    allowed: Callable[[Floats], Bools] | None = None
    """Which of some paths (C, S, 4) keep to the airspace."""


class FlightPlanner:
    """Finds the best plan of three arcs at cruising speed.

    A plan is the fraction (3,) of the turn limit on each leg.
    """

    def __init__(
        self, planner: PlannerSettings, vehicle: VehicleSettings, criterion: str = "trace"
    ) -> None:
        self._vehicle, self._criterion = vehicle, criterion
        self.turns = vehicle.max_turn_rate > 0.0
        self.step = planner.horizon / sum(LEG_STEPS)
        """Seconds between the poses of a plan."""
        self.times = self.step * np.arange(1, sum(LEG_STEPS) + 1)
        self.views_per_step = planner.rate * self.step

    def turn_rates(self, plans: Floats) -> Floats:
        """(..., S) in rad/s, of `plans` (..., 3)."""
        return np.repeat(plans * self._vehicle.max_turn_rate, LEG_STEPS, axis=-1)

    def paths(self, vehicle: VehicleState, plans: Floats) -> Floats:
        """Poses (..., S, 4) along `plans` (..., 3)."""
        rates = self.turn_rates(plans)
        return fly(vehicle.position, vehicle.yaw, self._vehicle.speed, rates, self.step)

    def permitted(self, problem: FlightProblem, plans: Floats) -> Floats:
        """Those of `plans` (C, 3) that keep to the airspace."""
        if problem.allowed is None:
            return plans
        return np.asarray(plans[problem.allowed(self.paths(problem.vehicle, plans))])

    def ranked(self, problem: FlightProblem, hypotheses: StateSamples) -> Floats:
        """The best plans (C, 3) of the grid, the best first. All count if none is permitted."""
        plans = self.permitted(problem, GRID)
        plans, count = plans if len(plans) else GRID, len(hypotheses.states)
        if len(plans) * count > MOST_VIEWS:  # A few of the hypotheses make a shortlist.
            few = MOST_VIEWS // len(plans)
            states = hypotheses.states[((np.arange(few) + 0.5) * count / few).astype(int)]
            rough = StateSamples(states, hypotheses.covariance, hypotheses.speed_variance)
            order = np.argsort(self._costs_of(plans, problem, rough), kind="stable")
            plans = plans[order[: max(MOST_VIEWS // count, 2)]]
        return np.asarray(
            plans[np.argsort(self._costs_of(plans, problem, hypotheses), kind="stable")]
        )

    def plan(self, problem: FlightProblem, hypotheses: StateSamples, budget: Budget) -> Floats:
        """The best plan (3,) of the grid, moved to a better neighbour in each round."""
        best, size = self.ranked(problem, hypotheses)[0], FIRST_REFINEMENT
        moves = NEIGHBOURS[1:]
        if len(hypotheses.states) > 1:
            moves = moves[np.abs(moves).sum(axis=1) == 1.0]
        while self.turns and budget.allows():
            plans = np.vstack([best, self.permitted(problem, np.clip(best + size * moves, -1, 1))])
            best, size = plans[self._costs_of(plans, problem, hypotheses).argmin()], size / 2.0
        return np.asarray(best)

    def costs(self, paths: Floats, problem: FlightProblem, hypotheses: StateSamples) -> Floats:
        """The criterion (C,) after each of `paths` (C, S, 4), as a mean over the hypotheses.

        The thesis sums determinants, which lets one sample near the path outweigh all the others.
        """
        offsets, detection = self.predicted_detections(
            paths, problem, hypotheses.ground(self.times)
        )
        views = self.views_per_step * np.maximum(detection, MIN_DETECTION)
        information = bearing_information(offsets, problem.sigma, views, axes=2)
        growth = hypotheses.speed_variance * self.step**2
        costs = ground_costs(hypotheses.covariance, information, self._criterion, growth)
        return np.asarray(costs.mean(axis=1))

    def predicted_detections(
        self, paths: Floats, problem: FlightProblem, ground: Floats
    ) -> tuple[Floats, Floats]:
        """Offsets (C, N, S, 3) from `paths` (C, S, 4) to `ground` (N, S, 2), and PD (C, N, S).

        The gimbal follows each target as fast as it can, so a pass that it cannot keep up with,
        such as one straight overhead, earns nothing while the target is out of the image.
        """
        vehicle, rig = problem.vehicle, problem.rig
        east, north, up = vehicle.position
        mount = invert(pose_matrix(east, north, up, vehicle.yaw)) @ rig.base
        offsets, optical = np.empty((2, len(paths), *ground.shape[:2], 3))
        chase(
            gimbal_model(rig, self.step),
            fresh(mount),
            fresh(paths),
            fresh(ground),
            offsets,
            optical,
        )
        lens = rig.cropped(USABLE_FIELD).lens
        detection = detection_probability(lens, optical, rig.target_radius)
        if rig.buildings is not None:
            path, target, step = shown = np.nonzero(detection)
            detection[shown] *= rig.clear(paths[path, step, :3], ground[target, step])
        return offsets, detection

    def _costs_of(self, plans: Floats, problem: FlightProblem, hypotheses: StateSamples) -> Floats:
        return self.costs(self.paths(problem.vehicle, plans), problem, hypotheses)
