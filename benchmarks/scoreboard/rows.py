"""The rows: each recording, what keepsight is told about it, and the rule that scores it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks.scoreboard.box_rules import Boxes, Masks, kitti_cars, mot17
from benchmarks.scoreboard.cases import case_folder
from benchmarks.scoreboard.places import DATA, ScoreboardError
from benchmarks.scoreboard.point_rules import Count, Footprints, OnGround, Points, Sector
from benchmarks.scoreboard.tally import Figures, Tally

Rule = Callable[[Path, Path], Tally | Figures]


@dataclass(frozen=True)
class Row:
    """A recording is given its preset, and only what its file cannot tell."""

    name: str
    path: str
    """Of the input, within the data. It starts with the row's group."""
    rule: Rule
    preset: str = "people"
    fps: float | None = None
    calibration: str | None = None
    mounts: tuple[str, ...] = ()
    pool: str | None = None
    """The benchmark that this is a sequence of."""
    run_of: str | None = None
    """The row whose run this scores by another rule."""

    @property
    def group(self) -> str:
        return self.path.partition("/")[0]

    @property
    def run_name(self) -> str:
        return self.run_of or self.name

    def input(self) -> Path:
        """The recording, which lies beside its truth. A case is made if need be."""
        path = case_folder(self.name) / "bag" if self.group == "cases" else DATA / self.path
        if not path.exists():
            raise ScoreboardError(f"There is no {path}. Set KEEPSIGHT_DATA to the recordings.")
        return path

    def options(self) -> list[str]:
        """For `keepsight track`."""
        options = ["--config", self.preset]
        if self.fps:
            options += ["--fps", f"{self.fps:g}"]
        if self.calibration:
            options += ["--calibration", str(self.input().with_name(self.calibration))]
        return options + [f"--static-tf={mount}" for mount in self.mounts]


def _laser() -> list[Row]:
    wheelchair = "general_tracking_moving_1.bag"
    two_mounts = (
        "0.23565 -0.0005 0.06795 0 0 0 robot front_scanner",
        "-0.23832 0.00542 0.09888 3.14159 0 0 robot rear_scanner",
    )
    return [
        Row(
            "wheelchair",
            f"laser/wheelchair/{wheelchair}",
            Sector(0.75, wheelchair, range(133, 405), (-80.0, 12.0)),
        ),
        Row(
            "following",
            "laser/following/person_following_outdoor_1.bag",
            Points(0.75, all_labelled=False),
        ),
        *(
            Row(
                name,
                f"laser/model_cars/{name}.bag",
                Points(0.3, f"{name}_truth.csv"),
                "vehicles",
                mounts=("-0.12 0 0 0 0 0 ego_pose laser",),
            )
            for name in ("overtakes", "intersection")
        ),
        *(
            Row(f"passers_by_{number}", f"laser/passers_by/example{number}", Count(people))
            for number, people in ((1, 1), (2, 3), (5, 2), (7, 5))
        ),
        Row("two_scanners", "laser/two_scanners/scans_demo.bag", Count(1), mounts=two_mounts),
        Row("empty_office", "laser/office/neg.bag", Count(0, ignored=(2.0, -4.5, 0.5))),
        Row("empty_rooms", "laser/room/negative_2.bag", Count(0)),
    ]


def _video() -> list[Row]:
    def clip(name: str, rule: Rule, preset: str = "people") -> Row:
        return Row(name, f"video/{name}/video.mp4", rule, preset)

    pets = Row("pets09", "video/pets09/video.avi", Boxes(), fps=7, calibration="View_001.xml")
    flies = clip("flies", Boxes(), "animals")
    return [
        pets,
        replace(pets, name="pets09_ground", rule=OnGround(1.0, fps=7), run_of=pets.name),
        replace(pets, name="pets09_uncalibrated", calibration=None),
        clip("campus", Boxes()),
        clip("stadtmitte", Boxes()),
        clip("drone_person", Boxes(all_labelled=False)),
        clip("drone_truck", Boxes(pixels=20, all_labelled=False), "vehicles"),
        clip("highway", Masks(range(470, 1701)), "vehicles"),
        clip("car_park", Count(4), "vehicles"),
        Row("road", "video/road/video.avi", Count(5), "vehicles"),
        clip("zebrafish", Boxes(pixels=10), "animals"),
        flies,
        replace(flies, name="flies_centres", rule=Boxes(pixels=30), run_of=flies.name),
        clip("flies_in_tubes", Count(20), "animals"),
        clip("mouse", Points(25), "animals"),
        Row("possum", "video/possum/frames", Boxes(iou=0.2), "animals", fps=9),
    ]


def _detections() -> list[Row]:
    def sequence(
        name: str, pool: str, rule: Rule, preset: str = "people", fps: float | None = None
    ) -> Row:
        return Row(name, f"detections/{name}/det.txt", rule, preset, fps, pool=pool)

    mot15 = ("PETS09-S2L1", 7), ("TUD-Campus", 25), ("TUD-Stadtmitte", 25)
    return [
        *(sequence(name, "MOT15", Boxes(), fps=fps) for name, fps in mot15),
        *(sequence(f"MOT17-{number:02}", "MOT17", mot17) for number in (2, 5, 9, 13)),
        *(sequence(f"Dance-{number:04}", "DanceTrack", Boxes()) for number in (4, 19, 41, 97)),
        *(sequence(f"KITTI-{n:04}", "KITTI", kitti_cars, "vehicles") for n in (1, 6, 8, 13, 14)),
    ]


CASES = (
    *("control_moving", "slope", "conveyor", "forklift", "tilted_no_tf", "registered_and_body"),
    *("boot_clock", "livox_custom"),
    *("control_scanner", "late_stamp", "odom_topic_only", "rain", "moved_crate"),
)
ROWS = (
    *(Row(n, f"synthetic/{n}/bag", Points(0.5)) for n in ("waist", "legs", "crowd", "robot")),
    Row("points100", "synthetic/points100/detections.csv", Points(5.0), "points"),
    *_laser(),
    Row("street", "lidar3d/street/bag", Footprints(half_angle=40.0), "vehicles"),
    Row("factory", "lidar3d/factory/bag", Footprints()),
    *_video(),
    *_detections(),
    *(Row(name, f"cases/{name}/bag", Points(0.5)) for name in CASES),
)


def choose(patterns: Sequence[str]) -> list[Row]:
    """The rows whose name, group or benchmark fits one of the globs; with none, all."""

    def fits(row: Row, pattern: str) -> bool:
        names = filter(None, (row.name, row.group, row.pool))
        return any(fnmatchcase(name.lower(), pattern.lower()) for name in names)

    for pattern in patterns:
        if not any(fits(row, pattern) for row in ROWS):
            groups = ", ".join(dict.fromkeys(row.group for row in ROWS))
            names = ", ".join(row.name for row in ROWS)
            raise ScoreboardError(f"No row is {pattern!r}. Give a group ({groups}) or: {names}.")
    return [row for row in ROWS if not patterns or any(fits(row, p) for p in patterns)]
