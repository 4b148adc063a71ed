"""The smoothers on their own small scenes: clutter, a crossing, times, lateness, turns.

Name parts to run only those, as in `python -m benchmarks.models.smoothers times`.
"""

import sys
from time import process_time

import numpy as np

from benchmarks.seeded import with_error
from tracking_core.association.assignment import best_pairs
from tracking_core.geometry.gaussians import applied, carried, drawn, updated
from tracking_core.inputs import Detections
from tracking_core.metrics.scoring import score
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings
from tracking_core.smoothing.refinement import Options, Refinement
from tracking_core.smoothing.smoothers.chain import Chain, Measured, smoothed, steady_chain
from tracking_core.smoothing.smoothers.forward_backward import forward_backward
from tracking_core.smoothing.smoothers.mixtures import GatedMeasurements, MixtureReduction
from tracking_core.smoothing.smoothers.reassociation import Batch, em_associations, em_states
from tracking_core.smoothing.smoothers.two_filter import two_filter
from tracking_core.smoothing.smoothers.uncertain_times import Sighting, UncertainTimes

STEPS, SIDE = 40, 100.0
ESTIMATORS = "mmse", "gibbs", "map", "map_time", "jmap"
STARTS = np.array([[-20, -5, 1, 0.25], [-20, 5, 1, -0.25]])


def sampled(chain: Chain, rng: np.random.Generator) -> np.ndarray:
    states = [chain.mean + drawn(chain.covariance, 1, rng)[0]]
    for motion, spread in zip(chain.transitions, chain.process_noises, strict=True):
        states.append(motion @ states[-1] + drawn(spread, 1, rng)[0])
    return np.array(states[1:])


def crossing_scene(seed: int, targets: int, chance: float, false: float):
    """Chains, true states (T, K, 4), and each scan's points with the target of each, or -1."""
    rng, stamps = np.random.default_rng(seed), np.arange(STEPS + 1.0)
    usual = steady_chain(stamps, np.zeros(2), np.array([1, 1, 0.1, 0.1]), np.full((41, 2), 0.01))
    chains = [
        Chain(start, usual.covariance, *(m[1:] for m in usual[2:])) for start in STARTS[:targets]
    ]
    truth, scans = np.array([sampled(chain, rng) for chain in chains]), []
    for states in truth.swapaxes(0, 1):
        seen, count = np.flatnonzero(rng.random(targets) < chance), rng.poisson(false)
        own = states[seen, :2] + rng.normal(size=(len(seen), 2))
        points = np.vstack([own, rng.uniform(-SIDE / 2, SIDE / 2, (count, 2))])
        scans.append((points, np.append(seen, np.full(count, -1))))
    return chains, truth, scans


def clutter(runs: int = 100, chance: float = 0.7, false: float = 150.0) -> None:
    smoothers = {
        "pruning only": lambda *problem: forward_backward(*problem, merge=False),
        "fbs": forward_backward,
        "tfs": lambda *problem: two_filter(*problem)[0],
    }
    print("| Smoother | Lost | RMS error | NEES | ms per scan |\n|---|---|---|---|---|")
    for name, smoother in smoothers.items():
        errors, squares, start = [], [], process_time()
        for seed in range(runs):
            (chain,), (truth,), found = crossing_scene(seed, 1, chance, false)
            noise, odds = np.tile(np.eye(2), (1000, 1, 1)), np.full(1000, chance * SIDE**2 / false)
            scans = [
                GatedMeasurements(z, noise[: len(z)], odds[: len(z)], 1 - chance) for z, _ in found
            ]
            steps = [step.mixture.moments() for step in smoother(chain, scans, MixtureReduction())]
            means, covariances = map(np.array, zip(*steps, strict=True))
            off = means - truth
            if np.hypot(*off[-10:, :2].T).mean() < 5.0:
                errors.append(np.square(off[:, :2]).sum(axis=1).mean())
                squares.append((off * applied(np.linalg.inv(covariances), off)).sum(axis=1).mean())
        ms = 1e3 * (process_time() - start) / runs / STEPS
        figures = f"{np.sqrt(np.mean(errors)):.2f} | {with_error(squares, 1)} | {ms:.1f}"
        print(f"| {name} | {runs - len(errors)} of {runs} | {figures} |", flush=True)


def nearest_neighbour(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """What each row takes in a filter that keeps the one best pairing, and its means."""
    means, covariances = (np.array([chain[i] for chain in batch.chains]) for i in (0, 1))
    taken, path, (_, _, transitions, process_noises) = np.full((2, STEPS), -1), [], batch.chains[0]
    for k in range(STEPS):
        means, covariances = (
            means @ transitions[k].T,
            carried(covariances, transitions[k]) + process_noises[k],
        )
        rows, found = np.nonzero(np.tile(batch.found_in == k, (2, 1)))
        *states, logs = updated(means[rows], covariances[rows], batch.values[found], np.eye(2))
        chosen = best_pairs(rows, found, logs + np.log(9.0 / batch.clutter[found]))
        taken[rows[chosen], k] = found[chosen]
        means[rows[chosen]], covariances[rows[chosen]] = (each[chosen] for each in states)
        path.append(means)
    return taken.ravel(), np.swapaxes(path, 0, 1).reshape(-1, 4)


def crossing(runs: int = 200) -> None:
    results: dict[str, list[float]] = {}
    for seed in range(runs):
        chains, truth, found = crossing_scene(seed, 2, 0.9, 10.0)
        values, whose = map(np.concatenate, zip(*found, strict=True))
        found_in = np.repeat(np.arange(STEPS), [len(points) for points, _ in found])
        scans, ones = np.tile(np.arange(STEPS), 2), np.ones(len(values))
        noise = ones[:, None, None] * np.eye(2)
        batch = Batch(chains, scans, np.full(80, 0.9), found_in, values, noise, 1e-3 * ones)
        true, (taken, causal) = np.full(80, -1), nearest_neighbour(batch)
        true[(STEPS * whose + found_in)[whose >= 0]] = np.flatnonzero(whose >= 0)
        associations = {
            "rts": taken,
            "em_assign without switching": em_associations(batch, taken, switching=False),
            "em_assign": em_associations(batch, taken),
            "the true association": true,
        }
        paths = {name: batch.smoothed(batch.measured(own))[0] for name, own in associations.items()}
        paths = {"the causal filter": causal, **paths, "em_lbp": em_states(batch, paths["rts"])[0]}
        head = np.column_stack([scans, np.arange(80) // STEPS])
        for name, means in paths.items():
            tables = (np.hstack([head, each[:, :2]]) for each in (truth.reshape(-1, 4), means))
            results.setdefault(name, []).append(score(*tables, 5.0).trajectory)
    print("| Paths | Trajectory metric: RMS | Median |\n|---|---|---|")
    for name, own in results.items():
        print(f"| {name} | {np.sqrt(np.mean(np.square(own))):.3f} | {np.median(own):.3f} |")


def uncertain_run(seed: int, size: float) -> dict[str, np.ndarray]:
    """By estimator, the mean squared errors of position and of velocity along one axis."""
    rng, grid = np.random.default_rng(seed), np.linspace(0.0, 1000.0, 200)
    timed = np.r_[0:7, 12:19, 24:31] / 0.03
    stamps = np.union1d(grid.round(6), timed.round(6))
    seen, steps = np.isin(stamps, timed.round(6)), stamps.searchsorted(grid.round(6))
    doubt, powers = np.array([1e9, 1e9, 1.0, 1.0]), np.full((len(stamps), 2), 5e-6)
    chain = steady_chain(stamps, np.zeros(2), doubt, powers)
    noise, phases = np.tile(5e-4 * np.eye(2), (len(stamps), 1, 1)), np.pi * stamps / 1000.0
    waypoints = size * np.column_stack([0.3 * np.cos(phases), 1.5 * np.cos(2.0 * phases)])

    # A draw from the prior, plus the smoothed misfit of its own measurements, is a posterior draw.
    free = sampled(chain._replace(covariance=np.eye(4)), rng)
    misfit = waypoints - free[:, :2] - drawn(noise[0], len(stamps), rng)
    truth = free + smoothed(chain, Measured(seen, misfit, noise)).means
    measured = Measured(seen, truth[:, :2] + drawn(noise[0], len(stamps), rng), noise)
    windows = [steps[(grid >= low) & (grid <= low + 200)] for low in (200, 600)]
    times = np.array([rng.choice(window) for window in windows])
    places = truth[times, :2] + drawn(5e-5 * np.eye(2), 2, rng)

    def problem(allowed, ordered=False):
        pairs = zip(places, allowed, strict=True)
        sightings = [Sighting(z, 5e-5 * np.eye(2), own, np.zeros(len(own))) for z, own in pairs]
        return UncertainTimes(chain, measured, sightings, ordered)

    paths = {"without": smoothed(chain, measured).means}
    paths["true times"] = problem(times[:, None]).estimate("mmse").means
    for prior, own in (
        ("true", problem(windows)),
        ("ordered", problem([steps] * 2, True)),
        ("uniform", problem([steps] * 2)),
    ):
        for estimator in ESTIMATORS:
            paths[f"{prior} prior, {estimator}"] = own.estimate(estimator).means
    errors = {name: np.square(path - truth)[steps] for name, path in paths.items()}
    return {name: own.mean(axis=0).reshape(2, 2).mean(axis=1) for name, own in errors.items()}


def times() -> None:
    for size, runs in ((1.0, 500), (3.0, 150)):
        print(f"A path {3 * size:g} m long")
        _print_errors([uncertain_run(seed, size) for seed in range(runs)])


def _print_errors(results: list[dict[str, np.ndarray]]) -> None:
    errors = {name: np.sqrt(np.mean([run[name] for run in results], axis=0)) for name in results[0]}
    print("| Estimator | Position (m) | Velocity (m/s) |\n|---|---|---|")
    for name, (position, velocity) in errors.items():
        print(f"| {name} | {position:.4f} | {velocity:.5f} |")


def late(delay: float = 0.7, seconds: int = 300) -> None:
    """Ten targets. A sensor at 2 Hz is on time, and another comes `delay` seconds late."""
    rng, stamps = np.random.default_rng(0), np.arange(0.0, seconds, 0.25)
    chain = steady_chain(stamps, np.zeros(2), np.ones(4), np.full((len(stamps), 2), 0.09))
    truth = np.array([sampled(chain, rng)[:, :2] + 1e4 * k for k in range(10)]).swapaxes(0, 1)
    found = truth + rng.normal(size=truth.shape)
    table = np.array([(t, *each) for t, own in zip(stamps, truth, strict=True) for each in
                      np.column_stack([np.arange(10), own])])  # fmt: skip
    print("| Late readings | Mean error | ms per frame |\n|---|---|---|")
    for name, overrides in {
        "dropped": {},
        "waited for": {"input.max_lateness": 1.0},
        "tracker.late_lag": {"tracker.late_lag": 1.0},
    }.items():
        usual = {"input.max_lateness": 0.0}
        pipeline, rows = Pipeline(load_settings("points", usual | overrides)), []
        pipeline.warm_up()
        start = process_time()
        for k in np.argsort(stamps + delay * (np.arange(len(stamps)) % 2)):
            pipeline.feed("ab"[k % 2], Detections(stamps[k], "odom", found[k]))
            if k % 2 == 0:  # What a user would know of the present, on arrival.
                tracks = pipeline.tracks
                places = tracks.states[:, :2] + (stamps[k] - tracks.stamp) * tracks.states[:, 2:]
                rows += [(stamps[k], n, *xy) for n, xy in zip(tracks.ids, places, strict=True)]
        ms = 1e3 * (process_time() - start) / len(stamps)
        error = score(table[np.isin(table[:, 0], stamps[::2])], np.array(rows), 50.0).mean_error
        print(f"| {name} | {error:.3f} | {ms:.2f} |")


def manoeuvring_scene(seed: int, targets: int = 4, seconds: int = 150):
    """Truth rows and messages of cars at 10 m/s, which turn at up to 0.2 rad/s for 20 s at a time.

    Each is detected once a second to 1 m.
    """
    rng, stamps = np.random.default_rng(seed), np.arange(float(seconds))
    rates = rng.uniform(-0.2, 0.2, (targets, seconds // 20 + 1)).repeat(200, axis=1)
    yaws = rng.uniform(0.0, 2.0 * np.pi, (targets, 1)) + 0.1 * rates.cumsum(axis=1)
    paths = np.exp(1j * yaws).cumsum(axis=1)[:, : 10 * seconds : 10].T + 5e3 * np.arange(targets)
    places = np.stack([paths.real, paths.imag], axis=-1)
    truth = [(t, n, *xy) for t, row in zip(stamps, places, strict=True) for n, xy in enumerate(row)]
    found = places + rng.normal(size=places.shape)
    return np.array(truth), [
        ("radar", Detections(float(k), "odom", xy)) for k, xy in enumerate(found)
    ]


def manoeuvres(runs: int = 10) -> None:
    """`refine --method rts` of the same causal tracks, under each motion model."""
    errors = {name: [] for name in ("cv", "ca", "singer", "turn")}
    for seed in range(runs):
        truth, messages = manoeuvring_scene(seed)
        pipeline = Pipeline(load_settings("points", {"motion.model": "turn", "motion.noise": 1.5}))
        causal = [frame for each in messages for frame in pipeline.feed(*each)] + pipeline.flush()
        for name, own in errors.items():
            options = Options(load_settings("points", {"motion.model": name}), "rts")
            tracks = [frame.tracks for frame in Refinement(options, print).frames(causal)]
            rows = [(t.stamp, t.ids[n], *t.states[n, :2]) for t in tracks for n in range(len(t))]
            own.append(score(truth, np.array(rows), 50.0).mean_error)
    print("| `motion.model` | Mean error | Runs that beat `cv` |\n|---|---|---|")
    for name, own in errors.items():
        print(f"| `{name}` | {with_error(own, 3)} | {np.less(own, errors['cv']).sum()} |")


if __name__ == "__main__":
    for part in (clutter, crossing, times, late, manoeuvres):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
