"""The motion models that know the environment, on scenes after Veibäck's thesis."""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.models.environment_scenes import BIRD, bird, current, drifters, occlusion
from benchmarks.models.filtering import begin, fixes, make_model, table
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings

PRINTED = {
    (1, 2.0): ("2.66 / 2.53 / 2.13", "2.94 / 2.15 / 0.69", "0.93 / 1.05 / 1.00"),
    (2, 2.0): ("4.24 / 3.99 / 2.86", "2.83 / 2.55 / 0.84", "0.78 / 1.05 / 1.00"),
    (5, 0.5): ("6.74 / 8.59 / 3.87", "2.43 / 3.32 / 1.23", "0.33 / 0.69 / 1.06"),
    (5, 2.0): ("7.77 / 10.01 / 4.91", "2.68 / 3.85 / 1.22", "0.37 / 0.89 / 1.03"),
    (5, 5.0): ("11.98 / 15.74 / 8.29", "3.79 / 6.00 / 1.42", "0.60 / 2.02 / 1.01"),
    (10, 2.0): ("18.9 / 26.88 / 10.77", "3.92 / 5.84 / 1.86", "0.22 / 0.43 / 1.30"),
}
"""Tables 5.3 and 5.4, by steps between measurements and jitter: cv / ca / field."""


def drift(settings: Mapping[str, Any], every: int, jitter: float, seed: int) -> np.ndarray:
    """Mean squared errors per axis of position and velocity, and ANEES, over all steps."""
    rng = np.random.default_rng(seed)
    truth = drifters(200, 150, jitter, rng)
    measured, model = truth + rng.normal(0.0, 3.0, truth.shape), make_model("points", settings)
    begin(model, measured[0], 3.0, 7.0)
    found, rows = [], np.arange(truth.shape[1])
    for k in range(1, len(truth)):
        model.predict(1.0, np.ones(len(rows)))
        if k % every == 0:
            model.update(fixes(rows, measured[k], 3.0))
        means, covariances = model.moments()
        errors = means - np.hstack([truth[k], current(truth[k])])
        whitened = np.linalg.solve(covariances[:, :2, :2], errors[:, :2, None])[..., 0]
        found.append(
            [*np.square(errors).reshape(-1, 2, 2).mean((0, 2)), (whitened * errors[:, :2]).mean()]
        )
    return np.mean(found, axis=0)


def field_table(seeds: int) -> str:
    rows = []
    for (every, jitter), printed in PRINTED.items():
        field = {"field.length": 50.0, "field.sigma": 4.0, "field.own_share": 0.0}
        chosen = [field | {"motion.model": "field", "field.jitter": jitter}]
        for name, noises in (("ca", np.geomspace(0.05, 5.0, 9)), ("cv", np.geomspace(0.3, 10, 8))):
            options = [
                {"motion.model": name, "motion.noise": n, "motion.time": 1.0} for n in noises
            ]
            chosen.insert(0, min(options, key=lambda each: drift(each, every, jitter, 100)[0]))
        found = np.mean(
            [[drift(s, every, jitter, seed) for s in chosen] for seed in range(seeds)], 0
        )
        found[:, :2] **= 0.5
        cells = [" / ".join(f"{value:.2f}" for value in column) for column in found.T]
        rows.append(
            [f"{every} s, {jitter:g}", *(f"{a} ({b})" for a, b in zip(cells, printed, strict=True))]
        )
    return table(["Every, jitter", "Position (m)", "Velocity (m/s)", "ANEES"], rows)


def pool_table(seeds: int) -> str:
    rows = []
    for name in ("cv", "singer", "imm", "bounded"):
        for noise in (0.15, 0.3, 0.6, 1.2):
            settings = {"motion.model": name, "motion.noise": noise}
            kept, errors = np.array([occlusion(settings, seed) for seed in range(seeds)]).T
            rows.append(
                [name, f"{noise:g}", f"{kept.sum():.0f} of {seeds}", f"{np.median(errors):.1f}"]
            )
    return table(["Model", "Noise", "Id kept", "Median error as it comes out (m)"], rows)


def take_offs(cue: str, seed: int) -> list[float]:
    """Share of frames with the right mode; take-offs that are true, reported, and both."""
    readings, flights = bird(seed)
    pipeline = Pipeline(load_settings("points", {"input.frame": "map", "jump.cue": cue, **BIRD}))
    frames = [frame for reading in readings for frame in pipeline.feed("camera", reading)]
    right = [
        f.tracks.modes[0].argmax() == up
        for f, up in zip(frames, flights, strict=True)
        if len(f.tracks)
    ]
    found = np.array([s.stamp for f in frames for s in f.switches if s.after == "flight"])
    true = (np.flatnonzero(np.diff(flights.astype(int)) > 0) + 1) / 6.0
    matched = sum(((found > t - 0.2) & (found < t + 0.9)).any() for t in true)
    return [np.mean(right), len(true), len(found), min(matched, len(found))]


def bird_table(seeds: int) -> str:
    rows = []
    for cue in ("none", "score"):
        right, true, found, matched = np.sum([take_offs(cue, s) for s in range(seeds)], axis=0)
        rows.append([cue, f"{right / seeds:.1%}", f"{matched:.0f} of {true:.0f}", f"{found:.0f}"])
    return table(["Cue", "Right mode", "Take-offs found", "Reported"], rows)


def main() -> None:
    """Print the tables."""
    parts = {"field": (field_table, 3), "bounded": (pool_table, 40), "jump": (bird_table, 20)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=parts)
    parser.add_argument("--seeds", type=int)
    arguments = parser.parse_args()
    for name in arguments.part or parts:
        print(parts[name][0](arguments.seeds or parts[name][1]), flush=True)


if __name__ == "__main__":
    main()
