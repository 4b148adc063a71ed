"""The closed loop without ROS: simulator, pipeline and planner, one step at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Command, Frame
from tracking_core.inputs import Message, Reading, SensorReading, Transform, VehicleState
from tracking_core.messages.encode import recorded_pose
from tracking_core.pipeline import Pipeline
from tracking_core.settings import Model
from tracking_core.simulation.scenario import Scenario
from tracking_core.simulation.simulator import Simulator

REHEARSAL = 6.0
"""Seconds."""


class AsRecorded(Pipeline):
    """Sees each pose as the bag will hold it, so that a replay agrees to the last digit."""

    def feed(self, source: str, message: Message | SensorReading) -> list[Frame]:
        """See Pipeline."""
        if isinstance(message, Transform):
            message = replace(message, matrix=recorded_pose(message.matrix))
        return super().feed(source, message)


@dataclass(frozen=True)
class LoopStep:
    """All that happened in one step of the simulator."""

    stamp: float
    messages: list[tuple[str, Message]]
    """What the sensors sent, by topic. The pipeline sees nothing else."""
    frames: list[tuple[Frame, float]]
    """What the tracker made of it, each with the milliseconds that it took."""
    truth: tuple[Ints, Floats] | None
    """Ids and positions of the targets, in steps that have a scan, an image or boxes."""
    vehicle: VehicleState | None
    command: Command | None


def run_loop(
    scenario: Scenario, seed: int = 0, pipeline: Pipeline | None = None
) -> Iterator[LoopStep]:
    """Run a scenario to its end. Pass a `pipeline` to read its notices and counts meanwhile."""
    simulator = Simulator(scenario, seed)
    pipeline = pipeline or Pipeline(scenario.settings)
    plans = 0
    while not simulator.finished:
        messages = simulator.step()
        stamp, frames, truth, vehicle, command = simulator.stamp, [], None, None, None
        for topic, message in messages:
            start = perf_counter()
            released = pipeline.feed(topic, message)
            milliseconds = 1e3 * (perf_counter() - start)
            frames += [(frame, milliseconds / len(released)) for frame in released]
            if isinstance(message, Reading):
                truth = simulator.truth()
            elif isinstance(message, VehicleState):
                vehicle = message
        if (stamp - simulator.period) * scenario.settings.planner.rate >= plans - 1e-6:
            plans += 1
            command = pipeline.plan(stamp)
            if command is not None:
                simulator.command(command)
        if simulator.finished:
            frames += [(frame, 0.0) for frame in pipeline.flush()]
        yield LoopStep(stamp, messages, frames, truth, vehicle, command)


def warm_up(scenario: Scenario, seed: int = 0) -> None:
    """Compile or load the kernels that a run needs, by a short one that is sure of a track.

    Its camera starts above the first target, with a wide lens and a gimbal too slow to look away.
    """
    scene, settings = scenario.scene, scenario.settings
    for x, y in Simulator(scenario, seed).truth()[1][:1].tolist():
        place = x, y, scene.camera.position[2]
        camera = _with(scene.camera, position=place, aim=(x, y), field_of_view=1.0)
        scene = _with(scene, camera=camera, detector=_with(scene.detector, full_size=0.1))
        settings = _with(settings, gimbal=_with(settings.gimbal, max_rate=0.01))
    duration = min(scenario.duration, REHEARSAL)
    for _ in run_loop(replace(scenario, duration=duration, scene=scene, settings=settings), seed):
        pass


def _with(group: Model, **changes: object) -> Model:
    return group.model_copy(update=changes)
