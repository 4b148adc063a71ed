"""The prediction step of Skoglar's multiple-model particle filter (Linköping, 2012, paper A).

Each particle first draws its mode, on a road or off it, and then moves by that mode's model.
"""

import math

import numpy as np

from tracking_core.common.arrays import Bools, Floats
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.motion.roads import on_road
from tracking_core.motion.roads.modes import relocate, switch_modes
from tracking_core.motion.roads.off_road import move_off_road
from tracking_core.motion.roads.particle import Random, Records
from tracking_core.motion.roads.tables import NO_ROADS, for_walkers, road_tables
from tracking_core.motion.settings import RoadSettings

WALKING = 3.0
"""Targets whose typical speed is below this, in m/s, go on foot: any way, on any road."""
LONGEST_STEP, MAX_STEPS = 0.5, 400
MANOEUVRE, TRUE_EXITS = 3.0, 0.03
"""Most leaving is a cut corner or an error of the map, which matters only to detections. So over
this many seconds unseen, the rate falls to this fraction."""
REDRAW_TIME = 4.0
"""Mean seconds in sight after which a particle draws its driver's intent anew."""


class ParticleMotion:
    """For targets of this process `noise` and typical `speed`. With no `network` all move freely.

    `max_sigma` is as in on_road.Dynamics.
    """

    def __init__(
        self,
        settings: RoadSettings,
        network: RoadNetwork | None,
        noise: float,
        speed: float,
        max_sigma: float,
    ) -> None:
        self._settings, walks = settings, speed < WALKING
        usual = "constant" if walks else "idm"
        name = usual if settings.speed_model == "auto" else settings.speed_model
        model = on_road.SPEED_MODELS.index(name)
        leaves = settings.leave_rate > 0.0
        self.dynamics = on_road.Dynamics(
            model, float(noise), float(speed), float(max_sigma), leaves
        )
        self.network = for_walkers(network, speed) if network is not None and walks else network
        self._tables = NO_ROADS if self.network is None else road_tables(self.network)

    def advance(
        self,
        clouds: Records,
        dt: float,
        noises: Floats,
        unseen: Floats,
        leaders: Floats,
        random: Random,
    ) -> None:
        """Move `clouds` (H, P), which were last seen `unseen` (H,) seconds ago, by `dt` seconds.

        `noises` (H, 2) is their noise off the roads, and `leaders` (H, 4) is as in driver.leaders.
        """
        steps = 1 if self.network is None else min(math.ceil(dt / LONGEST_STEP), MAX_STEPS)
        step, dynamics, tables = dt / steps, self.dynamics, self._tables
        settles = dynamics.speed_model == on_road.SECOND_ORDER
        matrices = on_road.second_order(round(min(step, 2.0), 6) if settles else 0.0)
        for k in range(steps):
            if self.network is not None:
                fraction = TRUE_EXITS + (1.0 - TRUE_EXITS) * np.exp(
                    -(unseen + k * step) / MANOEUVRE
                )
                leaving = -np.expm1(-self._settings.leave_rate * step * fraction)
                joining = -math.expm1(-self._settings.join_rate * step)
                arrays = self.network.arrays
                switch_modes(clouds, leaving, joining, dynamics.noise, arrays, tables, random)
            # First, since those that run off a road have made their step.
            move_off_road(clouds, noises, step, dynamics.max_sigma, random)
            if self.network is not None:
                ahead = leaders.copy()
                ahead[:, :2] += k * step * leaders[:, 2:]
                on_road.move_on_road(clouds, ahead, step, dynamics, matrices, tables, random)

    def arrive(self, cloud: Records, random: Random) -> None:
        """Put those of the new, free particles `cloud` (P,) that go along a road on it."""
        if self.network is not None:
            probabilities, noise = (np.zeros(1), 0.0), self.dynamics.noise
            switch_modes(
                cloud[None], *probabilities, noise, self.network.arrays, self._tables, random
            )

    def settle(self, clouds: Records, updated: Bools, unseen: Floats, random: Random) -> None:
        """Finish an update of the `updated` (H,) of `clouds`, the first for `unseen` seconds."""
        if self.network is not None:
            redraws = np.where(updated, np.minimum(unseen / REDRAW_TIME, 0.3), -1.0)
            scaled = self.dynamics.speed_model == on_road.FACTOR
            relocate(clouds, redraws, scaled, self._tables, random)
