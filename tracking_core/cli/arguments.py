"""The sub-commands and their options."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from tracking_core.common.resources import config_folder
from tracking_core.errors import SettingsError
from tracking_core.version import VERSION


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a similar option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message}. See '{self.prog} --help'.")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line. `module` names the module of this package that runs it."""
    parser = _Parser(
        prog="keepsight",
        description="Track people, vehicles and animals in laser scans and video, and plan where "
        "a camera looks. Start with 'keepsight demo'.",
    )
    parser.add_argument("--version", action="version", version=f"keepsight {VERSION}")
    commands = parser.add_subparsers(
        required=True, metavar="{demo,track,refine,simulate,score,calibrate,plugins}"
    )
    for name, module, text, add_options in (
        ("demo", "simulate", "run the whole loop on a short simulated scene", _demo),
        ("track", "track", "track the targets in a recording", _track),
        ("refine", "refine", "make the best tracks that hindsight allows of a run", _refine),
        ("simulate", "simulate", "run a scenario, with the planner steering", _simulate),
        ("score", "score", "score tracks against the truth", _score),
        ("calibrate", None, "fit a scanner's settings, or place a camera", _calibrate),
        ("plugins", "plugins", "list the installed plug-ins and their settings", lambda _: None),
    ):
        command = commands.add_parser(name, help=text, description=f"{text.capitalize()}.")
        command.set_defaults(module=module)
        add_options(command)
    return parser.parse_args(argv)


def _demo(parser: argparse.ArgumentParser) -> None:
    default = "runs/demo"
    text = f"run folder to write (default: {default})"
    parser.add_argument("--out", type=_path, default=default, metavar="DIR", help=text)
    parser.set_defaults(scenario="demo", seed=0, config=None, set=[], no_report=False)
    parser.set_defaults(runs=None, jobs=None)


def _track(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = (
        "ROS 1 or ROS 2 bag, video, folder of images, CSV file of detections (t,x,y), "
        "or MOTChallenge det.txt"
    )
    add("input", type=_path, metavar="INPUT", help=text)
    _run_options(parser)
    text = "sensor topic to read; repeat for several (default: one per sensor)"
    add("--topic", action="append", metavar="T", help=text)
    text = "fixed frame (default: odom, else the root of the sensor's tf tree)"
    add("--frame", metavar="F", help=text)
    text = "a mount that the bag lacks, in metres and radians; repeat for several"
    add("--static-tf", action="append", metavar="'X Y Z YAW PITCH ROLL PARENT CHILD'", help=text)
    text = "pictures per second: for a folder of images or a det.txt; overrides a video's own rate"
    add("--fps", type=float, metavar="N", help=text)
    text = "a fixed camera's calibration, for tracks in metres: YAML, Tsai XML or a 3x3 homography"
    add("--calibration", type=_path, metavar="FILE", help=text)


def _refine(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=_path, metavar="RUN_DIR", help="run folder to read; it is left as it is")
    _run_options(parser)
    text = (
        "auto: join, unswap, extend, drop and smooth (default); rts: only smooth; fbs, tfs: "
        "mixture smoothers, for lone targets in clutter; em_lbp, em_assign: re-associate groups"
    )
    methods = "auto", "rts", "fbs", "tfs", "em_lbp", "em_assign"
    add("--method", choices=methods, default="auto", metavar="M", help=text)
    text = "CSV file of places that targets were at, some time in a window: x,y,t_min,t_max"
    add("--sightings", type=_path, metavar="FILE", help=text)
    text = "for sightings: the mean path (default); the likeliest path, times, or both; or sampled"
    add("--estimator", choices=("mmse", "map", "map_time", "jmap", "gibbs"), help=text)
    add("--ordered", action="store_true", help="a track's sightings are listed in order of time")


def _simulate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help=f"{_shipped('scenarios')} or a file")
    text = "the same seed gives the same run (default: 0)"
    parser.add_argument("--seed", type=_seed, default=0, metavar="N", help=text)
    text = "run N seeds, from --seed on, and write only a summary of their scores"
    parser.add_argument("--runs", type=_count, metavar="N", help=text)
    text = "processes for --runs (default: one for each core)"
    parser.add_argument("--jobs", type=_count, metavar="N", help=text)
    _run_options(parser)


def _score(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "CSV file with the columns t,id,x,y, MOTChallenge file, or a folder that holds one"
    add("truth", type=_path, metavar="TRUTH", help=text)
    text = "the same, such as a run folder; give several to compare them"
    add("tracks", type=_path, nargs="+", metavar="TRACKS", help=text)
    either = parser.add_mutually_exclusive_group().add_argument
    text = "greatest distance at which a track matches a target, in the units of x and y"
    either("--cutoff", type=float, metavar="C", help=text)
    text = "least overlap at which two boxes match (default for boxes without --cutoff: 0.5)"
    either("--iou", type=float, metavar="X", help=text)
    text = "power p of OSPA, GOSPA and the trajectory metric, from 1 to 4 (default: 2)"
    add("--order", type=float, default=2.0, metavar="P", help=text)
    text = "what the trajectory metric charges for a switch, as a distance (default: the cut-off)"
    add("--switch-cost", type=float, metavar="G", help=text)
    text = "for the trajectory metric (default: auto, which is lp, or admm where that is slow)"
    add("--solver", choices=("auto", "lp", "admm", "exact"), default="auto", help=text)
    text = "frames per second of a MOTChallenge file that is compared with a table in seconds"
    add("--fps", type=float, metavar="N", help=text)
    add("--plot", type=_path, metavar="FILE", help="SVG file to plot the scores over time in")
    add("--json", action="store_true", help="print the scores as JSON")


def _calibrate(parser: argparse.ArgumentParser) -> None:
    sensors = parser.add_subparsers(required=True, metavar="{laser,camera}")
    for name, text, add_options in (
        ("laser", "fit the beam model to a bag of a fixed scanner", _calibrate_laser),
        ("camera", "fit a fixed camera to points on the ground", _calibrate_camera),
    ):
        command = sensors.add_parser(name, help=text, description=f"{text.capitalize()}.")
        command.set_defaults(module=f"calibrate_{name}")
        add_options(command)


def _calibrate_camera(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "CSV file with the columns u,v (pixels from the top left) and x,y (metres on the ground)"
    add("points", type=_path, metavar="POINTS", help=text)
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--size", type=_size, metavar="WxH", help="size of the image, such as 1920x1080")
    either("--image", type=_path, metavar="FILE", help="picture or video to take the size from")
    text = "distortion to fit (default: auto, whichever the points support)"
    add("--lens", choices=("auto", "none", "radial", "fisheye"), default="auto", help=text)
    text = "calibration file to write (default: camera.yaml)"
    add("--out", type=_path, default="camera.yaml", metavar="FILE", help=text)


def _calibrate_laser(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=_path, metavar="BAG", help="ROS 1 or ROS 2 bag, best with people walking by")
    add("--topic", metavar="T", help="LaserScan topic (default: the first scanner)")
    text = "maximum likelihood or variational Bayes (default: ml)"
    add("--method", choices=("ml", "vb"), default="ml", help=text)
    text = "settings file to write (default: laser.yaml)"
    add("--out", type=_path, default="laser.yaml", metavar="FILE", help=text)


def _run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=_path, required=True, metavar="DIR", help="run folder to write")
    add("--config", metavar="PRESET_OR_FILE", help=f"{_shipped('presets')} or a YAML file")
    text = "change one setting, as in extent.radius=0.3; repeat for several"
    add("--set", action="append", default=[], metavar="KEY=VALUE", help=text)
    add("--no-report", action="store_true", help="do not write report.html")


def _shipped(kind: str) -> str:
    return ", ".join(sorted(path.stem for path in (config_folder() / kind).glob("*.yaml")))


def _path(text: str) -> Path:
    if not text:  # An unset shell variable, which Path would take for the current folder.
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text)


def _size(text: str) -> tuple[int, int]:
    sides = re.fullmatch(r"([1-9][0-9]{0,4}) ?[xX\u00d7] ?([1-9][0-9]{0,4})", text.strip())
    if not sides:
        raise argparse.ArgumentTypeError(f"give pixels as in 1920x1080, not {text[:40]!r}")
    return int(sides[1]), int(sides[2])


def _count(text: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,4}", text):
        raise argparse.ArgumentTypeError(f"give a whole number from 1 to 99999, not {text[:40]!r}")
    return int(text)


def _seed(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 20):
        raise argparse.ArgumentTypeError(f"give a whole number from 0, not {text[:40]!r}")
    return int(text)
