"""Settings of the tracker and of the models inside it."""

from typing import TYPE_CHECKING, Annotated

from tracking_core.common.declare import Group, setting
from tracking_core.common.registry import Registry

if TYPE_CHECKING:
    from tracking_core.trackers.tracker import Tracker

TRACKERS: Registry["Tracker"] = Registry(
    "tracker.kind",
    "keepsight.trackers",
    "tracking_core.trackers.tracker:Tracker",
    {
        "two_level": "tracking_core.trackers.choice:two_level",
        "particle_gnn": "tracking_core.trackers.choice:per_target",
        "convolution_particle": "tracking_core.trackers.choice:convolution",
        "lmb": "tracking_core.trackers.choice:lmb",
        "mht": "tracking_core.trackers.choice:mht",
        "mixture_particle": "tracking_core.trackers.choice:mixture",
        "pda": "tracking_core.trackers.choice:pda",
    },
)


class TrackerSettings(Group):
    """The `tracker` group."""

    kind: Annotated[str, TRACKERS] = setting(
        "two_level",
        "Tracking method: all pairings weighed; particle filters with the one best pairing; "
        "particles of the outline too, for points that fill their targets; a labelled "
        "multi-Bernoulli filter; multiple hypotheses; one mixture of particles with no pairing; or "
        "probabilistic data association of blobs.",
    )
    feedback: bool = setting(True, "Seed the clusters from the predicted tracks.")
    gate: float = setting(
        4.5,
        "A cluster is weighed for a track within this many standard deviations of the innovation, "
        "plus the track's width. Smaller is quicker in dense clutter.",
        "",
        1.0,
        20.0,
    )
    birth_rate: float = setting(
        1.0,
        "How often new targets appear, over what is assumed or learned for the sensor. Higher "
        "starts tracks sooner, false ones too.",
        "",
        1e-3,
        1e3,
    )
    confirm_existence: float = setting(
        0.9, "Probability of existence above which a track may be confirmed.", "", 0.5, 0.999
    )
    confirm_detections: int = setting(
        2, "Clear detections that confirm a track. Small or faint ones count for less.", "", 1, 1000
    )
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
    lag: float = setting(
        0.0,
        "Delay of the smoothed tracks. 0: none, but extent.memory for `stgp` and half the window "
        "for a recursive GP.",
        "s",
        0.0,
        60.0,
    )
    late_lag: float = setting(
        0.0,
        "A reading this much older than the tracks still updates their past, and so their "
        "present. Nothing waits for it. 0: only input.max_lateness counts.",
        "s",
        0.0,
        10.0,
    )
    max_tracks: int = setting(20_000, "Most tracks held, tentative ones too.", "", 1, 1_000_000)
    particles: int = setting(
        400, "Particles of each track, with a particle tracker or a road model.", "", 10, 100_000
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

    def within(self, most_particles: int) -> "TrackerSettings":
        """These, with no more tracks than `most_particles` will do for. 0: no such limit."""
        room = most_particles // self.particles if most_particles else self.max_tracks
        return self.model_copy(update={"max_tracks": min(self.max_tracks, room)})
