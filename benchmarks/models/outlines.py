"""The outline models, through the whole pipeline, on Aftab's scenes and on bodies that turn."""

import argparse
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from time import thread_time
from typing import Any

import numpy as np

from benchmarks.models.filtering import table
from benchmarks.models.outline_scenes import (
    BOX,
    CONVOLUTION,
    DEFORMING,
    ELL,
    OVAL,
    SHAPES,
    Step,
    deforming,
    filled,
    fit,
    follow,
    turning,
)
from benchmarks.seeded import map_seeds

PRINTED = [
    ("0.98, 0.96, 0.29", "0.97, 0.98, 0.14"),
    ("0.99, 0.98, 0.13", "0.99, 0.99, 0.06"),
    ("1.00, 0.99, 0.09", "0.99, 0.99, 0.04"),
    ("0.99, 0.98, 0.15", "0.99, 0.99, 0.08"),
    ("0.99, 0.98, 0.13", "0.99, 0.99, 0.07"),
]
"""Table 7.2, filter and smoother: precision, recall, and the RMS of its errors in x and y."""
Variants = Mapping[str, Mapping[str, Any]]


def run(
    seed: int, scene: Callable[[int], Iterable[Step]], preset: str, variants: Variants, skip: int
) -> dict:
    """By variant: the mean of `fit`, with its errors squared, then ids and ms a frame."""
    steps, found = list(scene(seed)), {}
    for name, settings in variants.items():
        follow(steps[:30], preset, settings)  # It may compile.
        start = thread_time()
        filtered, smoothed = follow(steps, preset, settings)
        more = (
            len({i for each in filtered for i in each.ids}),
            1e3 * (thread_time() - start) / len(steps),
        )
        for label, tracks in ((name, filtered), (f"{name}, smoothed", smoothed)):
            if tracks:
                fits = np.array([fit(t, body) for t, (_, body) in zip(tracks, steps, strict=True)])[
                    skip:
                ]
                errors = np.nanmean(np.square(fits[:, 3:]).reshape(-1, 2, 2), axis=(0, 2))
                found[label] = [*fits[:, :3].mean(axis=0), *errors, *more]
    return found


def measure(seeds: Iterable[int], **arguments: Any) -> dict[str, np.ndarray]:
    """Precision, recall, IoU, RMS error per axis of centroid and position, ids and ms."""
    runs = map_seeds(partial(run, **arguments), list(seeds), 0)
    powers = [1, 1, 1, 0.5, 0.5, 1, 1]
    return {name: np.mean([each[name] for each in runs], axis=0) ** powers for name in runs[0]}


def deforming_table(seeds: int) -> str:
    rows = []
    for shape, (name, printed) in enumerate(zip(SHAPES, PRINTED, strict=True)):
        how = {"scene": partial(deforming, shape), "preset": "points", "skip": 10}
        rivals = {
            str(m): DEFORMING | {"extent.model": "gp", "extent.memory": m}
            for m in (0.3, 1, 3, 10, 30)
        }
        trials = measure([100, 101], variants=rivals, **how)
        memory = max(trials, key=lambda each: trials[each][2])
        found = measure(range(seeds), variants={"stgp": DEFORMING, "gp": rivals[memory]}, **how)
        cells = {label: f"{f[0]:.3f}, {f[1]:.3f}, {f[3]:.3f}" for label, f in found.items()}
        ours = f"{cells['stgp']} ({printed[0]})", f"{cells['stgp, smoothed']} ({printed[1]})"
        rows.append([name, *ours, f"{cells['gp']} at {memory} s", f"{found['stgp'][6]:.1f}"])
    return table(["Shape", "`stgp`", "Smoothed", "`gp`", "ms"], rows)


def filled_table(seeds: int) -> str:
    kalman = CONVOLUTION | {"tracker.kind": "two_level", "detections.kind": "interior"}
    variants = {
        "convolution_particle": CONVOLUTION,
        "gp": kalman,
        "ellipse": kalman | {"extent.model": "ellipse"},
    }
    rows = []
    for gaussian in (False, True):
        scene = partial(filled, gaussian=gaussian)
        for name, f in measure(
            range(seeds), scene=scene, preset="points", variants=variants, skip=3
        ).items():
            cells = f"{f[0]:.3f}", f"{f[1]:.3f}", f"{f[4]:.2f}", f"{f[5]:.1f}", f"{f[6]:.1f}"
            rows.append(["Gaussian" if gaussian else "Uniform", name, *cells])
    return table(["Points", "Filter", "Precision", "Recall", "Error (m)", "Ids", "ms"], rows)


def turning_table(seeds: int) -> str:
    variants: dict[str, dict] = {
        "gp": {},
        "gp, no heading": {"extent.heading": False, "extent.memory": 1.5},
    }
    variants |= {name: {"extent.model": name} for name in ("stgp", "disc", "point")}
    variants["stgp"]["tracker.lag"] = 2.0
    variants["ellipse"] = {"extent.model": "ellipse"}
    scenes = {
        "Box drives": (BOX, "drive"),
        "Box spins": (BOX, "spin"),
        "Box corners": (BOX, "corner"),
        "L drives": (ELL, "drive"),
        "L spins": (ELL, "spin"),
        "Oval drives": (OVAL, "drive"),
        "Box slides": (BOX, "slide"),
    }
    columns = [
        measure(
            range(seeds),
            scene=partial(turning, *scene),
            preset="vehicles",
            variants=variants,
            skip=140,
        )
        for scene in scenes.values()
    ]
    rows = [
        [
            name,
            *(
                f"{c[name][2]:.3f}, {np.sqrt(2.0) * c[name][4]:.2f}, {c[name][5]:.1f}"
                for c in columns
            ),
        ]
        for name in columns[0]
    ]
    return table(["IoU, error (m), ids", *scenes], rows)


def main() -> None:
    """Print the tables."""
    parts = {"deforming": deforming_table, "filled": filled_table, "turning": turning_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=parts)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for name in arguments.part or parts:
        print(parts[name](arguments.seeds), flush=True)


if __name__ == "__main__":
    main()
