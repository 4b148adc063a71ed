"""`keepsight simulate` and `keepsight demo`."""

from argparse import Namespace
from dataclasses import replace

from tracking_core.cli.console import Progress, print_summary
from tracking_core.cli.running import finish, tell, warm_up
from tracking_core.datatypes import Frame
from tracking_core.inputs import Message, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.encode import recorded_pose
from tracking_core.recordings.run_folder import RunFolder
from tracking_core.settings import parse_overrides
from tracking_core.simulation.loop import Step, run_loop
from tracking_core.simulation.scenario import load_scenario


class _AsRecorded(Pipeline):
    """Sees each pose as the bag will hold it, so that a replay agrees to the last digit."""

    def feed(self, source: str, message: Message) -> list[Frame]:
        if isinstance(message, Transform):
            message = replace(message, matrix=recorded_pose(message.matrix))
        return super().feed(source, message)


def run(arguments: Namespace) -> None:
    """Run a scenario into a run folder."""
    scenario = load_scenario(arguments.scenario, parse_overrides(arguments.set), arguments.config)
    pipeline = _AsRecorded(scenario.settings)
    title, report = f"{scenario.name}, seed {arguments.seed}", not arguments.no_report
    pipeline.keep_pictures = report
    folder = RunFolder(
        arguments.out, scenario.settings, report, title=title, cutoff=scenario.cutoff
    )
    with Progress(scenario.steps, "steps") as progress, folder:
        warm_up(pipeline, progress)
        for step in run_loop(scenario, arguments.seed, pipeline):
            _record(step, folder)
            tell(pipeline.notices(), folder, progress)
            progress.advance()
        finish(pipeline, folder, progress)
    print_summary(folder.summary, folder.path)


def _record(step: Step, folder: RunFolder) -> None:
    for topic, message in step.messages:
        folder.add_message(topic, message)
    for frame, ms in step.frames:
        folder.add_frame(frame, ms)
    if step.truth is not None:
        folder.add_truth(step.stamp, *step.truth)
    if step.vehicle is not None:
        folder.add_vehicle(step.vehicle)
    if step.command is not None:
        folder.add_command(step.command)
