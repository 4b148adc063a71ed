"""Settings that only one `tracker.kind` reads. Each group bears that kind's name."""

from tracking_core.common.declare import Group, setting


class LmbSettings(Group):
    """The `lmb` group."""

    assignments: int = setting(
        100, "Most assignments that are ranked for each group of nearby tracks.", "", 1, 10_000
    )
    components: int = setting(4, "Most Gaussians in one track's mixture.", "", 1, 32)
    births: float = setting(
        0.0,
        "New targets expected in each frame. 0: as many as its unexplained clusters suggest.",
        "",
        0.0,
        1e6,
    )
    max_birth: float = setting(0.95, "Greatest existence of a new track.", "", 0.01, 1.0)


class MhtSettings(Group):
    """The `mht` group."""

    hypotheses: int = setting(
        20, "Most hypotheses for each group of nearby tracks. 1: nearest neighbours.", "", 1, 1000
    )
    depth: int = setting(5, "Frames after which the best hypothesis is final.", "", 1, 100)
    false_confirmation: float = setting(
        0.05, "Accepted chance of confirming a false track.", "", 1e-12, 0.4
    )
    false_deletion: float = setting(
        0.001, "Accepted chance of ending a true track that is tentative.", "", 1e-12, 0.4
    )
    false_loss: float = setting(
        1e-6, "Accepted chance of ending a true track that is confirmed.", "", 1e-12, 0.4
    )


class MixtureSettings(Group):
    """The `mixture_particle` group."""

    beams: float = setting(
        4.0, "Most independent readings that the beams across one target are worth.", "", 1.0, 20.0
    )
    max_spread: float = setting(
        10.0,
        "A component in plain view ends once its position is this uncertain. The unit is "
        "extent.radius, or a frame's travel at motion.speed if that is longer.",
        "",
        1.0,
        1e6,
    )


class PdaSettings(Group):
    """The `pda` group."""

    gate: float = setting(4.0, "Size of a track's gate, in standard deviations.", "", 2.0, 10.0)
    pieces: int = setting(4, "Pieces into which the blob of a typical target is cut.", "", 1, 32)
    merge: float = setting(
        0.3, "Bhattacharyya distance within which tracks merge. 0: never.", "", 0.0, 100.0
    )
