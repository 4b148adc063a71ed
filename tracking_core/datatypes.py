"""What flows round the loop: Observation, View, Tracks and Command.

Positions lie on the ground plane of the fixed frame, in metres, or in pixels for an uncalibrated
camera. Arrays are float64 unless stated.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from tracking_core.common.arrays import Bools, Floats, Ints, Pixels

if TYPE_CHECKING:
    from tracking_core.geometry.cameras.camera import Camera
    from tracking_core.geometry.maps.buildings import Buildings
    from tracking_core.sensing.camera.view import Sight
    from tracking_core.sensing.laser.sweep import ClassifiedBeams

# Probabilities of foreground. clustering.support derives what each may do for a track.
LEAST_WEIGHT = 0.05
"""Points of less weight are background."""
FAINT = 0.2
"""For a thing of a target's size, but not of its shape."""
SUSTAINING = 0.3
"""For a point that may well be the scenery beside it."""
DOUBTFUL = 0.45
"""For a point in unexplored space, before any evidence."""
CERTAIN = 0.85
"""From here on, a point is foreground beyond doubt."""


class View(Protocol):
    """What one sensor could see at one moment. It never changes once made.

    A View must have `origin`, `detection_probability` and `footprint`. The other members have
    defaults, which a subclass inherits and which `completed` gives to any other class.
    """

    beams: "ClassifiedBeams | None" = None
    """What each beam met, for a scanner."""
    camera: "Camera | None" = None
    """Lens and pose, for a camera over the ground."""
    sight: "Sight | None" = None
    """What stood in the way in a camera's image."""
    buildings: "Buildings | None" = None
    """Those that block its lines of sight."""

    if TYPE_CHECKING:  # At run time a property would stand in the way of a subclass's field.

        @property
        def origin(self) -> Floats:
            """Position of the sensor, (3,)."""

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        """Chance, (N,), that a target of this radius at each of `points` (N, 2) is detected."""

    def footprint(self) -> Floats:
        """Boundary of the watched ground, (V, 2), for drawing; empty if it has none."""

    @property
    def bounds_scene(self) -> bool:
        """Whether a target beyond what it `covers` has left. A gimbal can look back."""
        return False

    def covers(self, points: Floats) -> Bools:
        """Which of `points` (N, 2) are inside the field of view, hidden or not."""
        return np.ones(len(points), bool)

    @property
    def casts_shadows(self) -> bool:
        """Whether it knows exactly which ground is occluded, as a scanner does."""
        return False

    @property
    def in_pixels(self) -> bool:
        """Whether positions are pixels of an image, and not metres on the ground."""
        return False

    @property
    def uniform_probability(self) -> float | None:
        """The chance of detection if that is the same everywhere, as in an unknown field."""
        return None

    def occluded_by(self, buildings: "Buildings | None") -> "View":
        """This View among `buildings`. One that measures its own shadows has no need of them."""
        return self


class _CompletedView(View):
    def __init__(self, view: View) -> None:
        self._view = view

    @property
    def origin(self) -> Floats:
        return self._view.origin

    def detection_probability(self, points: Floats, radius: float = 0.0) -> Floats:
        return self._view.detection_probability(points, radius)

    def footprint(self) -> Floats:
        return self._view.footprint()

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_view"), name)


def completed(view: View) -> View:
    """`view`, with the defaults of View if it has only the required members."""
    return view if hasattr(view, "bounds_scene") else _CompletedView(view)


class PointKind(IntEnum):
    """Where on a target the points of an Observation lie."""

    CONTOUR = 0
    INTERIOR = 1
    DETECTION = 2
    BOUNDARY = 3
    """All round the outline, where a CONTOUR is only its near side."""


@dataclass(frozen=True)
class Cues:
    """What a sensor that has already grouped its points into M targets knows of them."""

    labels: Ints
    """(K,): target of each point."""
    odds: Floats
    """(M,): how many times likelier a target is than clutter to look like this."""
    scales: Floats
    """(M, 2): units per metre of motion along x and y at each, over the Observation's `scale`."""
    ids: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """(I,), rising: the tracks whose appearance the sensor knows."""
    affinity: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """(I, M): how many times likelier each of them is than any target to look like each."""
    coloured: bool = False
    """Whether that appearance includes colours."""


@dataclass(frozen=True)
class DetectionAttributes:
    """What a detector says of M targets beside their positions. NaN stands for the unknown."""

    class_names: tuple[str, ...]
    class_scores: Floats
    """(M, C): the score of each of the C `class_names`. A row sums to at most 1."""
    features: Floats
    """(M, D): appearance features. D is 0 if there are none."""
    boxes: Floats
    """(M, 5): the ground's z, and the height, length, width and yaw, in the fixed frame."""

    def take(self, rows: Ints | Bools) -> "DetectionAttributes":
        """Those of some of the targets."""
        columns = self.class_scores, self.features, self.boxes
        return DetectionAttributes(self.class_names, *(column[rows] for column in columns))


@dataclass(frozen=True)
class Observation:
    """The foreground that one sensor saw at one moment. An empty one is evidence too."""

    stamp: float
    kind: PointKind
    points: Floats
    """(K, 2)."""
    weights: Floats
    """(K,): probability that each point is foreground."""
    noise: Floats
    """(K,): standard deviation of each point's own error."""
    spacing: Floats
    """(K,): distance to the next sample (beam or pixel) there, which says what a point is worth."""
    view: View
    shared_noise: Floats | None = None
    """(K, 2, 2): covariance of the error that nearby points share, such as pointing error."""
    scenery: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """(S, 2): returns taken for background, for drawing."""
    scale: float = 1.0
    """Units of `points` per metre: 1, or the pixels per metre of an uncalibrated camera."""
    cut: Bools | None = None
    """(K,): whether the target may go on, unseen, beside this point. For contours, whose points
    come in anticlockwise order about the sensor."""
    cues: Cues | None = None
    warp: Floats | None = None
    """(3, 3), for tracks in the pixels of a moving camera: the homography from the last image."""
    attributes: DetectionAttributes | None = None
    """Of each target of the `cues` or, if there are none, of each point."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "view", completed(self.view))


@dataclass(frozen=True)
class Clusters:
    """How the points of an Observation were grouped."""

    labels: Ints
    """(K,): cluster of each point, or -1."""
    means: Floats
    """(M, 2)."""
    covariances: Floats
    """(M, 2, 2)."""
    owners: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """(M,): id of the track that took each cluster, or 0."""


def point_owners(clusters: Clusters) -> Ints:
    """(K,): id of the track that took each point, or 0."""
    return np.append(clusters.owners, 0)[clusters.labels]


@dataclass(frozen=True)
class Particles:
    """The beliefs about N tracks, as P weighted samples each."""

    states: Floats
    """(N, P, 4): x, y, vx, vy."""
    weights: Floats
    """(N, P): each row sums to 1."""
    on_road: Floats
    """(N,): probability that the target is on a mapped road."""


@dataclass(frozen=True)
class Tracks:
    """The confirmed tracks at one moment, one row each."""

    stamp: float
    ids: Ints
    existence: Floats
    states: Floats
    """(N, 4): x, y, vx, vy."""
    covariances: Floats
    """(N, 4, 4)."""
    radii: Floats
    """(N, B): the outline's distance from (x, y) at the fixed-frame angles 2 pi j / B."""
    radii_sigma: Floats
    """(N, B): standard deviation of `radii`."""
    seen: Bools
    """(N,): false while a track coasts."""
    last_seen: Floats
    """(N,): stamp of each track's latest detection."""
    count_distribution: Floats = field(default_factory=lambda: np.ones(1))
    """Probability that there are 0, 1, 2, ... targets, tentative tracks included."""
    particles: Particles | None = None
    """Where the filter has them. On roads they split at junctions, which no covariance shows."""
    tentative: Floats = field(default_factory=lambda: np.empty((0, 5)))
    """(T, 5): x, y, vx, vy and existence of the likeliest unconfirmed tracks, best first."""
    headings: Floats | None = None
    """(N, 2): where each body points, and the standard deviation of that, with extent.heading."""
    mode_names: tuple[str, ...] = ()
    modes: Floats | None = None
    """(N, K): the probability of each of the K `mode_names`, for a motion model that has modes."""
    class_names: tuple[str, ...] = ()
    class_probabilities: Floats | None = None
    """(N, C): of each of the C `class_names`. This and the fields below are None until something
    gives them, and then hold NaN for a track of which they are not known."""
    features: Floats | None = None
    """(N, D): the mean of the appearance features of each track's detections."""
    ground_z: Floats | None = None
    """(N,): the z of the ground under each, in the fixed frame."""
    heights: Floats | None = None
    """(N,): each one's own height above that."""
    oriented_boxes: Floats | None = None
    """(N, 5): centre x and y, length, width and yaw of a detector's box, or else the outline's."""

    @classmethod
    def empty(cls, stamp: float) -> "Tracks":
        """No tracks."""
        none, outlines = np.empty(0), np.empty((0, 0))
        ids, seen = np.empty(0, np.int64), np.empty(0, bool)
        states, covariances = np.empty((0, 4)), np.empty((0, 4, 4))
        return cls(stamp, ids, none, states, covariances, outlines, outlines, seen, none)

    def __len__(self) -> int:
        return len(self.ids)

    def labels(self) -> list[str]:
        """The likeliest class of each track, or "" where none is known."""
        if self.class_probabilities is None or not self.class_names:
            return [""] * len(self)
        best = self.class_probabilities.argmax(axis=1).tolist()
        unknown = np.isnan(self.class_probabilities[:, 0]).tolist()
        return ["" if gap else self.class_names[c] for c, gap in zip(best, unknown, strict=True)]

    def outlines(self) -> Floats:
        """Outline polygons, (N, B, 2), anticlockwise."""
        angles = np.linspace(0.0, 2.0 * np.pi, self.radii.shape[1], endpoint=False)
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        return np.asarray(self.states[:, None, :2] + self.radii[:, :, None] * directions)


@dataclass(frozen=True)
class Switch:
    """A track has changed from one mode of motion to another."""

    stamp: float
    id: int
    before: str
    after: str
    probability: float
    position: Floats


@dataclass(frozen=True)
class Flow:
    """A learned field at the G places, `spacing` apart, where something is known of it."""

    kind: str
    """`velocity` or `acceleration`."""
    spacing: float
    points: Floats
    vectors: Floats
    """(G, 2)."""
    sigmas: Floats
    """(G,): their standard deviation per axis."""


@dataclass(frozen=True)
class Picture:
    """An image as the camera path saw it."""

    pixels: Pixels
    """(H, W, 3) BGR, at the size at which it came."""
    foreground: Bools
    """(h, w): what was taken for targets. It covers the whole image, maybe at a smaller size."""


@dataclass(frozen=True)
class Frame:
    """All that came of one scan, image or set of detections."""

    source: str
    """Topic or file that it came from."""
    fixed_frame: str
    observation: Observation
    clusters: Clusters
    tracks: Tracks
    boxes: Floats | None = None
    """(N, 4), for a camera: where its image shows each track, as in Boxes. NaN if it is out
    of the image, or unseen and too uncertain to box."""
    picture: Picture | None = None
    """For an image, while the Pipeline's `keep_pictures` is set."""
    steered: bool = False
    """Whether it came from the camera on the gimbal."""
    smoothed: tuple[Tracks, ...] = ()
    """The tracks of the frames that are now `tracker.lag` old, in the light of later ones."""
    switches: tuple[Switch, ...] = ()
    flow: Flow | None = None
    """The field of `motion.model=field`, in one Frame every few seconds."""


@dataclass(frozen=True)
class GroundMap:
    """What the planner knows of G places on the ground."""

    kind: str
    """`search`: the values are expected numbers of undetected targets. `information`: they are
    the position errors, sqrt(tr P) in metres, that the views so far leave."""
    points: Floats
    """(G, 2)."""
    values: Floats
    """(G,)."""


@dataclass(frozen=True)
class Command:
    """Where to look and how to fly, already inside every limit. Angles as in GimbalState."""

    stamp: float
    pan: float
    tilt: float
    zoom: float
    velocity: Floats
    """(3,): in the fixed frame, m/s."""
    yaw_rate: float
    mode: str
    """What the planner is doing, in a word."""
    target: int | None = None
    """Id of the track that is being served."""
    aim: Floats | None = None
    """(3,): the point that the camera is aimed at."""
    path: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """(P, 4): planned x, y, z and yaw."""
    reason: str = ""
    """Why, in a sentence for the operator."""
    ground_map: GroundMap | None = None
    utility: float | None = None
    """Soft count of the targets held: each track adds from 0, if lost, to 1, if well known."""
    pinned: int | None = None
    """Id of the track that the operator has pinned."""
    area: Floats | None = None
    """(V, 2): corners of the area that the operator wants covered."""
    loiter_rate: float = 0.0
    """Yaw rate at which a fixed wing should circle if no further command comes."""
