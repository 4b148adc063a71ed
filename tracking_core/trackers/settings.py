"""Settings of the tracker and of the models inside it."""

from typing import Literal

from tracking_core.declare import Group, setting


class TrackerSettings(Group):
    """The `tracker` group."""

    kind: Literal["two_level", "particle_gnn"] = setting(
        "two_level",
        "Tracking method: all pairings weighed, or particle filters with the one best pairing.",
    )
    feedback: bool = setting(True, "Seed the clusters from the predicted tracks.")
    max_coast: float = setting(
        10.0,
        "Longest time that a track lives unseen. With particles, only watched time counts.",
        "s",
        0.01,
        1e6,
    )
    max_error: float = setting(
        0.5,
        "A track hidden from a scanner is withheld while the target is unlikely to be this near "
        "to it. It keeps its id.",
        "m",
        0.001,
        1e6,
    )
    max_tracks: int = setting(20_000, "Most tracks held, tentative ones too.", "", 1, 1_000_000)
    particles: int = setting(
        400, "Particles of each track, with particle_gnn or a road model.", "", 10, 100_000
    )
    max_unwatched: float = setting(
        90.0,
        "Longest time that a track with particles lives where no sensor looks.",
        "s",
        0.01,
        1e6,
    )
    miss_trust: float = setting(
        0.95, "How far a miss rules out the particles in view. 0: not at all.", "", 0.0, 1.0
    )
    noise_dof: float = setting(
        10.0,
        "Degrees of freedom of the Student-t noise that particles allow for. Fewer forgive more "
        "outliers. 0: Gaussian noise.",
        "",
        0.0,
        1000.0,
    )


class ExtentSettings(Group):
    """The `extent` group."""

    model: Literal["gp", "point"] = setting(
        "gp", "Outline model: a learned Gaussian process, or none."
    )
    radius: float = setting(0.2, "Typical radius of a target.", "m", 0.001, 1000.0)
    size_range: float = setting(
        2.0, "Targets may be this many times larger or smaller than the radius.", "", 1.1, 100.0
    )
    legs: bool = setting(True, "Whether a scanner may see a target as two legs.")
    harmonics: int = setting(4, "Detail of an outline. Corners need about 8.", "", 0, 15)
    memory: float = setting(1.5, "Time over which an outline may change.", "s", 0.01, 1e6)


class MotionSettings(Group):
    """The `motion` group."""

    model: Literal["cv", "road", "road_rb"] = setting(
        "cv",
        "Motion model: constant velocity, particles on and off the roads of map.file, or such "
        "particles with a Kalman filter each.",
    )
    noise: float = setting(0.6, "Change of velocity over one second.", "m/s/√s", 0.0, 1000.0)
    speed: float = setting(1.2, "Typical speed of a new target.", "m/s", 0.001, 10000.0)
