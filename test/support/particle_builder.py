"""Clouds of particles on small made-up road networks."""

import numpy as np

from tracking_core.geometry.maps.roads import Road, RoadNetwork
from tracking_core.motion.roads.particle_motion import ParticleMotion
from tracking_core.motion.settings import RoadSettings
from tracking_core.trackers.particle.filters import ParticleFilters

STRAIGHT = [[(-5000, 0), (5000, 0)]]
FORK = [[(-500, 0), (0, 0)], [(0, 0), (0, 900)], [(0, -900), (0, 0)]]


def network(*lines):
    return RoadNetwork.of([r if isinstance(r, Road) else Road(np.array(r, float)) for r in lines])


def clouds(lines, size=2000, noise=1.0, max_sigma=0.0, dof=0.0, speed=10.0, seed=0, **settings):
    """With no settings, particles keep their speed, and neither leave nor join roads."""
    road = RoadSettings(**{"speed_model": "constant", "leave_rate": 0, "join_rate": 0, **settings})
    motion = ParticleMotion(road, network(*lines) if lines else None, noise, speed, max_sigma)
    return ParticleFilters(motion, size, 1.0, dof, seed)


def start(bank, state, variances=(0, 0, 0, 0), speed_factor=None):
    """Add a cloud. Where there are roads, all its particles are on them."""
    bank.add(len(bank), np.array(state, float), np.diag(np.array(variances, float)))
    cloud = bank.particles[-1]
    if bank.motion.network is not None:
        cloud[:] = np.resize(cloud[cloud["road"] >= 0], len(cloud))
    if speed_factor is not None:
        cloud["speed_factor"] = speed_factor
    bank.refresh()
    return bank


def run(bank, seconds, step=0.2):
    for _ in range(round(seconds / step)):
        bank.advance(step, np.ones((len(bank), 2)))
        bank.refresh()
    return bank


def detect(bank, position, noise):
    bank.detected(np.array([0]), np.array([position], float), np.array([noise], float), np.ones(1))
    bank.refresh()
