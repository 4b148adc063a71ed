"""`keepsight calibrate laser`."""

from argparse import Namespace
from pathlib import Path

from tracking_core.cli.console import Progress, printable
from tracking_core.errors import InputError
from tracking_core.inputs import Scan
from tracking_core.recordings.bags.topics import scanner_recording
from tracking_core.recordings.calibration_file import LASER, check_replaceable, write_laser
from tracking_core.recordings.calibration_values import tracking_values
from tracking_core.recordings.sources import open_bag
from tracking_core.sensing.laser.beam_learning import maximum_likelihood, variational
from tracking_core.sensing.laser.beam_learning_samples import beam_samples

LEARNERS = {"ml": maximum_likelihood, "vb": variational}
MAX_SCANS = 1000


def run(arguments: Namespace) -> None:
    """Fit the beam model to the bag of a fixed scanner, and write it as a settings file."""
    check_replaceable(arguments.out, LASER)
    samples = beam_samples(_scans(arguments.bag, arguments.topic))
    fit = LEARNERS[arguments.method](samples.readings, samples.expected, samples.range_max)
    values = tracking_values(fit)
    write_laser(arguments.out, {name: value for name, (value, _) in values.items()})
    lines = [
        f"From {samples.beams} beams in {samples.scans} scans:",
        f"  {'':17}{'fitted':11}written",
        *(
            f"  laser.{name:11}{getattr(fit, name):<11.3g}{value:<11.3g}{reason}".rstrip()
            for name, (value, reason) in values.items()
        ),
        f"Settings, for --config: {arguments.out}",
    ]
    print("\n".join(map(printable, lines)))


def _scans(path: Path, topic: str | None) -> list[Scan]:
    """Scans from all through the bag, few enough to hold."""
    scans, reason = [], ""
    with open_bag(path) as bag:
        recording = scanner_recording(bag, topic)
        stride = -(-(recording.readings or 1) // MAX_SCANS)
        with Progress(recording.readings, "scans") as progress:
            for number, (_, item) in enumerate(recording.items):
                if isinstance(item, InputError):
                    reason = str(item)
                elif isinstance(item, Scan) and number % stride == 0:
                    scans.append(item)
                progress.advance()
            for note in recording.notes:
                progress.say(note)
            if reason and scans:
                progress.say(f"Some scans were left out. {reason}")
    if not scans:
        raise InputError(f"No scan in {path} can be read. {reason}")
    return scans
