"""`keepsight simulate` and `keepsight demo`."""

from argparse import Namespace

from tracking_core.cli import simulate_runs
from tracking_core.cli.console import Progress, print_summary
from tracking_core.cli.running import LOADING, finish, tell
from tracking_core.datatypes import Command
from tracking_core.errors import SettingsError
from tracking_core.pipeline import Pipeline
from tracking_core.recordings.runs.folder import RunFolder
from tracking_core.settings import parse_overrides
from tracking_core.simulation.loop import AsRecorded, LoopStep, run_loop, warm_up
from tracking_core.simulation.scenario import Scenario, load_scenario
from tracking_core.simulation.simulator import Simulator


def run(arguments: Namespace) -> None:
    """Run a scenario into a run folder, or many seeds of it into a summary."""
    scenario = load_scenario(arguments.scenario, parse_overrides(arguments.set), arguments.config)
    if arguments.runs is not None:
        return simulate_runs.run(scenario, arguments)
    if arguments.jobs is not None:
        raise SettingsError("--jobs shares out the seeds of --runs. Add --runs N, or leave it out.")
    pipeline = AsRecorded(scenario.settings)
    Simulator(scenario, arguments.seed)  # What it refuses should not wait for the kernels.
    title, report = f"{scenario.name}, seed {arguments.seed}", not arguments.no_report
    pipeline.keep_pictures = report
    folder = RunFolder(
        arguments.out, scenario.settings, report, title=title, cutoff=scenario.cutoff
    )
    last: Command | None = None
    with Progress(scenario.steps, "steps") as progress, folder:
        _warm_up(scenario, arguments.seed, pipeline, progress)
        for step in run_loop(scenario, arguments.seed, pipeline):
            _record(step, folder)
            last = step.command or last
            tell(pipeline.notices(), folder, progress)
            progress.advance()
        if last is not None and last.mode == "explore":  # A survey has no score to end with.
            tell([f"By the planner's own map: {last.reason}"], folder, progress)
        finish(pipeline, folder, progress)
    print_summary(folder.summary, folder.path)


def _warm_up(scenario: Scenario, seed: int, pipeline: Pipeline, progress: Progress) -> None:
    progress.doing(LOADING)
    if scenario.scene.scanner.enabled or scenario.scene.camera.output == "images":
        pipeline.warm_up()
    else:  # Most of the compiling would be for scans and images.
        warm_up(scenario, seed)
    progress.doing()


def _record(step: LoopStep, folder: RunFolder) -> None:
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
