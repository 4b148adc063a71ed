"""Settings of the motion models."""

from typing import TYPE_CHECKING, Annotated, Literal

from tracking_core.common.declare import Group, setting
from tracking_core.common.registry import Registry

if TYPE_CHECKING:
    from tracking_core.motion.model import MotionModel

MOTION_MODELS: Registry["MotionModel"] = Registry(
    "motion.model",
    "keepsight.motion_models",
    "tracking_core.motion.model:MotionModel",
    {
        "cv": "tracking_core.motion.choice:constant_velocity",
        "ca": "tracking_core.motion.choice:singer",
        "singer": "tracking_core.motion.choice:singer",
        "turn": "tracking_core.motion.choice:coordinated_turn",
        "imm": "tracking_core.motion.choice:imm",
        "jump": "tracking_core.motion.choice:jump_markov",
        "bounded": "tracking_core.motion.choice:bounded",
        "field": "tracking_core.motion.choice:flow",
        "gp": "tracking_core.motion.choice:windowed_gp",
        "recursive_gp": "tracking_core.motion.choice:recursive_gp",
        "recursive_derivative_gp": "tracking_core.motion.gp.derivative:create",
        # A track gets its particles on roads once it is confirmed.
        "road": "tracking_core.motion.choice:constant_velocity",
        "road_rb": "tracking_core.motion.choice:constant_velocity",
    },
)
MAX_NODES = 2000
ROAD_MODELS = ("road", "road_rb")


class MotionSettings(Group):
    """The `motion` group."""

    model: Annotated[str, MOTION_MODELS] = setting(
        "cv",
        "Motion model: constant velocity; constant or fading acceleration; turns; a mix of "
        "manoeuvres; behaviours; along walls; in a learned flow; a Gaussian process through the "
        "latest positions, a recursive one, or that with a second for the velocity; particles on "
        "the roads of map.file, or such particles with a Kalman filter each.",
    )
    noise: float = setting(
        0.6, "Process noise: the change of velocity in a second.", "m/s/√s", 0.0, 1000.0
    )
    speed: float = setting(1.2, "Typical speed of a new target.", "m/s", 0.001, 10000.0)
    time: float = setting(1.0, "How long an acceleration or a turn lasts.", "s", 0.001, 1e6)
    turn_rate: float = setting(
        0.6, "Typical rate of a turn, also for extent.heading.", "rad/s", 1e-6, 100.0
    )


class GpSettings(Group):
    """The `gp` group, for the Gaussian-process motion models."""

    kernel: Literal["se", "rq", "matern32", "matern52"] = setting(
        "matern32", "Covariance over time: squared exponential, rational quadratic, or Matérn."
    )
    window: int = setting(10, "Samples of the path that are kept.", "", 4, 25)
    interval: float = setting(
        0.2, "Positions within this time are averaged into one sample.", "s", 0.0, 1e6
    )
    learning: Literal["online", "fit"] = setting(
        "online",
        "How the recursive models find their kernel's scales: in the state, or by a fit each time.",
    )


class BoundedSettings(Group):
    """The `bounded` group."""

    walls: str = setting("", "The polygon that targets stay in, as 'X Y X Y ...'.", "m")
    avoid: float = setting(0.04, "How strongly targets turn away from a near wall.", "", 0.0, 10.0)
    align: float = setting(0.3, "How strongly they turn to go along it.", "", 0.0, 10.0)


class JumpSettings(Group):
    """The `jump` group."""

    modes: tuple[str, ...] = setting(
        (),
        "Behaviours, each as 'NAME SPEED NOISE DWELL [CUE SIGMA]': its typical speed, its "
        "motion.noise, how long it lasts, and the cue that it shows. Empty: still and moving.",
        "m/s, m/s/√s, s",
    )
    cue: Literal["none", "size", "score"] = setting(
        "none", "What tells of the behaviour directly: a cluster's length, or a detection's score."
    )
    histories: int = setting(3, "Sequences of behaviours that are kept for each one.", "", 1, 16)


class FieldSettings(Group):
    """The `field` group."""

    kind: Literal["velocity", "acceleration"] = setting(
        "velocity", "What the field gives: a current, or the bends of paths that go both ways."
    )
    length: float = setting(
        0.0, "Distance over which it changes. 0: five seconds of motion.speed.", "m", 0.0, 1e7
    )
    sigma: float = setting(
        0.0, "Its typical size per axis. 0: from motion.speed.", "m/s or m/s²", 0.0, 1e6
    )
    own_share: float = setting(
        1.0, "A target's speed through a current, over motion.speed. 0: it drifts.", "", 0.0, 100.0
    )
    jitter: float = setting(0.0, "Random walk of a target's position.", "m/√s", 0.0, 1e6)
    memory: float = setting(86400.0, "Time over which the field is forgotten.", "s", 0.1, 1e12)
    nodes: int = setting(
        500,
        "Most squares of field.length that it covers. The cost goes with the square of it.",
        "",
        25,
        MAX_NODES,
    )
    file: str = setting("", "A saved field.npz to start from.")


class RoadSettings(Group):
    """The `road` group."""

    speed_model: Literal["auto", "constant", "factor", "second_order", "idm"] = setting(
        "auto",
        "How speed changes on a road: not at all, with the road's, towards the road's, or as a "
        "driver's, who minds bends and the car in front. `auto`: `idm`, but `constant` on foot.",
    )
    leave_rate: float = setting(0.05, "How often a target leaves a road.", "1/s", 0.0, 100.0)
    join_rate: float = setting(
        1.0, "How often a free target that goes along a road joins it.", "1/s", 0.0, 100.0
    )
    attitude_bias: bool = setting(
        False, "Learn each camera's error of attitude from targets on roads, and correct it."
    )
    attitude_sigma: float = setting(
        0.04, "How large that error may be: its standard deviation per axis.", "rad", 1e-4, 0.3
    )
