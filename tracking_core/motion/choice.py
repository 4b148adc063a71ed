"""The motion model that the settings choose, and the factories that MOTION_MODELS names."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from tracking_core.common.registry import Tell
from tracking_core.errors import InputError, SettingsError
from tracking_core.geometry.areas import Area
from tracking_core.motion.acceleration import SingerModel
from tracking_core.motion.bounded import Bounded, Walls
from tracking_core.motion.field.flow_field import FlowField
from tracking_core.motion.field.flow_motion import FlowMotion
from tracking_core.motion.field.storage import load_field
from tracking_core.motion.gp.recursive import RecursiveGp
from tracking_core.motion.gp.window import WindowedGp
from tracking_core.motion.model import ConstantVelocity, MotionModel
from tracking_core.motion.settings import MOTION_MODELS, FieldSettings, JumpSettings, MotionSettings
from tracking_core.motion.switching import InteractingMultipleModel, JumpMarkovModel, Mode
from tracking_core.motion.turning import CoordinatedTurn

if TYPE_CHECKING:
    from tracking_core.settings import Settings

MAX_MODES = 8
FIELD_TRAVEL = 5.0
"""Seconds of travel at the typical speed that a field's length scale is, unless it is set."""
MODE_FORM = (
    "Write each as 'NAME SPEED NOISE DWELL', with 'CUE SIGMA' after it if jump.cue is set, as in "
    "'still 0.05 0.05 20'. A name has only letters, digits and _, and all but CUE are above 0."
)


def choose_motion(settings: "Settings", tell: Tell) -> MotionModel:
    """The model that `motion.model` names. Raises SettingsError."""
    return MOTION_MODELS.create(settings.motion.model, settings, tell)


def constant_velocity(settings: "Settings", tell: Tell) -> MotionModel:
    return ConstantVelocity(settings.motion.noise)


def singer(settings: "Settings", tell: Tell) -> MotionModel:
    motion = settings.motion
    return SingerModel(motion.noise, motion.time, fades=motion.model == "singer")


def coordinated_turn(settings: "Settings", tell: Tell) -> MotionModel:
    return CoordinatedTurn(settings.motion.noise, settings.motion.turn_rate, settings.motion.time)


def windowed_gp(settings: "Settings", tell: Tell) -> MotionModel:
    return WindowedGp(settings.motion.noise, settings.gp)


def recursive_gp(settings: "Settings", tell: Tell) -> MotionModel:
    return RecursiveGp(settings.motion.noise, settings.gp)


def imm(settings: "Settings", tell: Tell) -> MotionModel:
    noise, time, rate = settings.motion.noise, settings.motion.time, settings.motion.turn_rate
    modes = [
        Mode("steady", 0.2 * noise, 10.0 * time),
        Mode("manoeuvre", 2.0 * noise, 2.0 * time),
        Mode("left", 0.5 * noise, 2.0 * time, rate),
        Mode("right", 0.5 * noise, 2.0 * time, -rate),
    ]
    return InteractingMultipleModel(modes)


def jump_markov(settings: "Settings", tell: Tell) -> MotionModel:
    model = JumpMarkovModel(_behaviours(settings.motion, settings.jump), settings.jump.histories)
    model.cue = settings.jump.cue
    return model


def _behaviours(motion: MotionSettings, jump: JumpSettings) -> list[Mode]:
    cued = jump.cue != "none"
    if not jump.modes and not cued:
        dwell, noise = 20.0 * motion.time, max(motion.noise, 1e-6)
        return [
            Mode("still", 0.1 * noise, dwell, speed=0.03 * motion.speed),
            Mode("moving", noise, dwell, speed=2.0 * motion.speed),
        ]
    modes = [_behaviour(text, cued) for text in jump.modes]
    if not 2 <= len({mode.name for mode in modes}) == len(modes) <= MAX_MODES:
        raise SettingsError(f"jump.modes needs 2 to {MAX_MODES} different names. {MODE_FORM}")
    return modes


def _behaviour(text: str, cued: bool) -> Mode:
    name, *words = text.split() or [""]
    try:
        speed, noise, dwell, *cue = map(float, words)
        centre, sigma = cue if cue or cued else (0.0, 1.0)
        sound = all(1e-9 <= value <= 1e9 for value in (speed, noise, dwell, sigma))
        if sound and math.isfinite(centre) and re.fullmatch(r"[^\W\d]\w{0,31}", name):
            return Mode(name, noise, dwell, 0.0, speed, centre, sigma)
    except ValueError:
        pass
    raise SettingsError(f"Cannot read {text[:80]!r} in jump.modes. {MODE_FORM}")


def bounded(settings: "Settings", tell: Tell) -> MotionModel:
    own = settings.bounded
    if not own.walls:
        raise SettingsError(
            "motion.model=bounded needs a polygon. Set bounded.walls, as in '0 0 20 0 20 10 0 10'."
        )
    try:
        walls = Walls(Area.parse(own.walls), settings.extent.radius)
    except InputError as error:
        raise SettingsError(f"bounded.walls: {error}") from None
    return Bounded(settings.motion.noise, walls, own.avoid, own.align)


def flow(settings: "Settings", tell: Tell) -> MotionModel:
    motion, own = settings.motion, settings.field
    field, speed = _field(motion, own, tell), own.own_share * motion.speed
    return FlowMotion(field, motion.noise, speed, own.jitter, own.memory)


def _field(motion: MotionSettings, field: FieldSettings, tell: Tell) -> FlowField:
    length = field.length or FIELD_TRAVEL * motion.speed
    usual = motion.speed if field.kind == "velocity" else 0.3 * motion.speed**2 / length
    path = Path(field.file).expanduser()
    if not field.file:
        return FlowField(field.kind, length, field.sigma or usual, field.nodes)
    saved = load_field(path)
    if saved.kind != field.kind:
        raise SettingsError(f"{path} holds a field of {saved.kind}. Set field.kind to that.")
    if field.length not in (0.0, saved.length) or field.sigma not in (0.0, saved.sigma):
        tell(f"Keeping the length {saved.length:g} and sigma {saved.sigma:g} of {path}.")
    saved.room = max(saved.room, field.nodes)
    return saved
