"""Runs one peer, with the options of `keepsight track`, and writes tracks.csv and mot.txt alike."""

import argparse
import configparser
from pathlib import Path

import cv2
import numpy as np
from trackers import SORTTracker

from benchmarks.scoreboard.peers import blobs, box_trackers, clusters, gnn, tsai
from benchmarks.scoreboard.tables import Floats, read_boxes


def track_detections(arguments: argparse.Namespace) -> None:
    rows, info = read_boxes(arguments.input, 7), configparser.ConfigParser()
    info.read(arguments.input.with_name("seqinfo.ini"))
    fps = arguments.fps or info.getfloat("Sequence", "frameRate")
    rows[:, 4:6] += rows[:, 2:4]
    frames = (rows[rows[:, 0] == number, 2:] for number in range(1, int(rows[:, 0].max()) + 1))
    step = box_trackers.TRACKERS[arguments.peer](fps)
    _write_boxes(box_trackers.track(frames, step), fps, arguments)


def track_video(arguments: argparse.Namespace) -> None:
    fps = arguments.fps or cv2.VideoCapture(str(arguments.input)).get(cv2.CAP_PROP_FPS)
    tuning = blobs.TUNINGS[arguments.config]
    masks = blobs.BACKGROUNDS[arguments.peer.partition(" + ")[0]](arguments.input, tuning)
    frames = blobs.large_boxes(blobs.components(masks, tuning.closing), tuning.least_share)
    step = box_trackers.stepper(SORTTracker(frame_rate=fps, minimum_iou_threshold=0.1))
    _write_boxes(box_trackers.track(frames, step), fps, arguments)


def track_bag(arguments: argparse.Namespace) -> None:
    background = arguments.peer.partition(" + ")[0]
    frames = clusters.centres(arguments.input, background, arguments.config, arguments.static_tf)
    _write_tracks(gnn.track(frames, gnn.for_clusters(frames, arguments.config)).rows, arguments.out)


def track_points(arguments: argparse.Namespace) -> None:
    _write_tracks(gnn.track(gnn.detections(arguments.input), gnn.POINTS).rows, arguments.out)


def _write_boxes(rows: Floats, fps: float, arguments: argparse.Namespace) -> None:
    """A track lies at its box's centre or, with a calibration, on the ground under the box."""
    np.savetxt(arguments.out / "mot.txt", rows, "%.10g", ",")
    places: Floats = rows[:, 2:4] + rows[:, 4:6] / 2 - 1.5
    if arguments.calibration:
        places = tsai.on_ground(arguments.calibration, places + rows[:, 4:6] * (0, 0.5))
    _write_tracks(np.column_stack([(rows[:, 0] - 1) / fps, rows[:, 1], places]), arguments.out)


def _write_tracks(rows: Floats, out: Path) -> None:
    np.savetxt(out / "tracks.csv", rows, "%.6f,%d,%.4f,%.4f", header="t,id,x,y", comments="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer")
    parser.add_argument("input", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--config", default="people")
    parser.add_argument("--fps", type=float)
    parser.add_argument("--calibration", type=Path)
    parser.add_argument("--static-tf", action="append", default=[])
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    by_tracker = {"GNN": track_bag, "SORT": track_video}
    if arguments.peer in box_trackers.TRACKERS:
        track_detections(arguments)
    elif arguments.peer == "GNN":
        track_points(arguments)
    else:
        by_tracker[arguments.peer.rpartition(" + ")[2]](arguments)


if __name__ == "__main__":
    main()
