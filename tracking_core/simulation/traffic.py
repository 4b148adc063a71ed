"""Cars that drive a road network: random turns, their own lane, and no faster than a bend allows.

They follow one another by the intelligent driver model (Treiber, Hennecke and Helbing, 2000), with
the values in P. Skoglar's thesis.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tracking_core.common.arrays import Bools, Floats
from tracking_core.errors import SettingsError
from tracking_core.geometry.maps.roads import START, RoadNetwork
from tracking_core.simulation.scene import TrafficScene

CAR = 4.4, 1.8, 1.5
"""Length, width and height, in metres."""
ACCELERATION = BRAKING = 2.0
MIN_GAP, TIME_GAP = 2.0, 2.0
HARD_BRAKING = 8.0
CORNERING = 2.5
"""Sideways acceleration, m/s², that drivers accept."""
CRAWL = 1.5
"""Speed in the tightest turn."""
LANE = 3.5
SPREAD = 0.15
PATIENCE = 20.0
"""Seconds of standing after which a car pushes on, so that a small loop cannot lock for good."""
LOOK_AHEAD = 100.0
ROUTE = 300
"""Metres of route that are always laid out ahead: enough to brake from 120 km/h."""
ROUNDING = np.hanning(13)[1:-1] / np.hanning(13).sum()
"""Weights, a metre apart, that round the lane's corners."""


def idm_acceleration(speed: float, wanted: float, gap: float, closing: float) -> float:
    """dv/dt = a (1 - (v / v0)^4 - (d* / d)²),  d* = d_min + max(v T + v dv / (2 sqrt(a b)), 0).

    v is the `speed`, v0 the `wanted` one, d the `gap` to the car ahead and dv the `closing` speed.
    a, b, d_min and T are ACCELERATION, BRAKING, MIN_GAP and TIME_GAP.
    """
    braking = speed * closing / (2.0 * math.sqrt(ACCELERATION * BRAKING))
    safe = MIN_GAP + max(speed * TIME_GAP + braking, 0.0)
    return ACCELERATION * (1.0 - (speed / wanted) ** 4 - (safe / max(gap, 0.01)) ** 2)


def connected_lanes(roads: RoadNetwork) -> Bools:
    """Which lanes (2 R,) make up the longest part in which a car can get from anywhere to anywhere.

    Lane 2 r + e is road r, entered at end e.
    """
    arrays, lanes = roads.arrays, np.arange(2 * len(roads))
    allowed = ~roads.footpath[lanes // 2] & ((lanes % 2 == START) | ~roads.one_way[lanes // 2])
    before = (lanes ^ 1).repeat(np.diff(arrays.exit_starts))
    after = 2 * arrays.exit_roads + arrays.exit_ends
    links = np.array([before, after], np.int32)[:, allowed[before] & allowed[after]]
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), (len(lanes),) * 2)
    parts = connected_components(graph, connection="strong")[1]
    looped = np.zeros(len(lanes), bool)
    looped[links[0, parts[links[0]] == parts[links[1]]]] = True
    longest = np.bincount(parts, looped * roads.lengths[lanes // 2]).argmax()
    return np.asarray(looped & (parts == longest))


class _Car:
    """Its route is sampled at each metre of centre line. `place` counts them from the start."""

    def __init__(
        self, roads: RoadNetwork, turn: Callable[[int], int], lane: int, place: float, haste: float
    ) -> None:
        self._roads, self._turn, self._haste = roads, turn, haste
        self.place, self.speed, self.stood = place, math.inf, 0.0
        self.legs = [(lane, 0.0, float(roads.lengths[lane // 2]))]
        """Lanes of the route from the present one on, each with the places of its ends."""
        self._passed: list[tuple[int, float, float]] = []
        self._samples: list[list[float]] = []
        self._first = 0

    def lay_route(self, side: float) -> None:
        """Extend the route if it runs short. `side` is 1 to drive on the left, -1 on the right."""
        if self._samples and self.place + ROUTE < self._first + len(self._samples):
            return
        roads, margin = self._roads, len(ROUNDING)
        while self.legs[-1][2] < self.place + 3 * ROUTE + margin:
            lane, _, end = self.legs[-1]
            lane = self._turn(lane)
            self.legs.append((lane, end, end + float(roads.lengths[lane // 2])))
        self._passed = [leg for leg in self._passed if leg[2] > self.place - margin]
        lanes, starts, ends = map(np.array, zip(*self._passed, *self.legs, strict=True))
        self._first = math.floor(self.place) - 1
        places = self._first + np.arange(-(margin // 2), 3 * ROUTE)
        leg = np.searchsorted(ends, places)
        road, back = np.divmod(lanes[leg], 2)
        offset = side * np.minimum(roads.widths[road] / 4.0, LANE / 2.0) * ~roads.one_way[road]
        along = np.where(back, ends[leg] - places, places - starts[leg])
        line = roads.locate(road, along, np.where(back, -offset, offset))[0]
        line = np.convolve(line[:, 0] + 1j * line[:, 1], ROUNDING, "valid")
        steps = np.diff(line)
        spans = np.maximum(np.abs(steps), 1e-3)
        bends = np.abs(np.angle(steps[1:] * steps[:-1].conj())) / (0.5 * (spans[1:] + spans[:-1]))
        wanted = self._haste * roads.speeds[road[margin // 2 :][: len(steps)]]
        limits = np.maximum(np.sqrt(CORNERING / np.append(1e-9, bends + 1e-9)), CRAWL)
        room = 2.0 * BRAKING * (spans.cumsum() - spans)
        limits = np.minimum.accumulate((np.minimum(limits, wanted) ** 2 + room)[::-1])[::-1] - room
        columns = line.real[:-1], line.imag[:-1], np.angle(steps), spans, wanted, np.sqrt(limits)
        self._samples = np.column_stack(columns).tolist()
        self.speed = min(self.speed, self._samples[1][5]) if math.isinf(self.speed) else self.speed

    def drive(self, time: float, gap: float, closing: float) -> None:
        """Move on for `time` seconds, behind a car `gap` metres ahead."""
        index, fraction = divmod(self.place - self._first, 1.0)
        k = int(index)
        wanted, limit = self._samples[k][4:]
        limit += fraction * (self._samples[k + 1][5] - limit)
        gap = math.inf if self.stood > PATIENCE else gap
        speed = self.speed + time * idm_acceleration(self.speed, wanted, gap, closing)
        speed = max(min(speed, limit), self.speed - HARD_BRAKING * time, 0.0)
        self.stood = self.stood + time if speed < min(CRAWL, wanted) / 2.0 else 0.0
        distance = fraction * self._samples[k][3] + 0.5 * (self.speed + speed) * time
        while distance >= self._samples[k][3]:
            distance -= self._samples[k][3]
            k += 1
        self.place, self.speed = self._first + k + distance / self._samples[k][3], speed
        while self.place >= self.legs[0][2]:
            self._passed.append(self.legs.pop(0))

    def pose(self) -> tuple[float, float, float]:
        """x, y and heading."""
        index, fraction = divmod(self.place - self._first, 1.0)
        here, there = self._samples[int(index)], self._samples[int(index) + 1]
        return (
            here[0] + fraction * (there[0] - here[0]),
            here[1] + fraction * (there[1] - here[1]),
            here[2],
        )


class Traffic:
    """Cars on the connected part of `roads`. Raises SettingsError if there is none."""

    def __init__(
        self, scene: TrafficScene, roads: RoadNetwork | None, seed: np.random.SeedSequence
    ) -> None:
        self._side = 1.0 if scene.side == "left" else -1.0
        self._cars: list[_Car] = []
        if not scene.count:
            return
        drivable = None if roads is None or roads.footpath.all() else roads.subset(~roads.footpath)
        if drivable is None or not (usable := connected_lanes(drivable)).any():
            raise SettingsError(
                "The scenario's cars have no way that they can keep driving on: one-way streets "
                "make no loop, or there is no room between buildings. Check map.file, map.origin "
                "and map.size, or set scene.traffic.count to 0."
            )
        self._roads, self._usable = drivable, usable
        self._cars = [self._car(scene, np.random.default_rng(s)) for s in seed.spawn(scene.count)]

    def __len__(self) -> int:
        return len(self._cars)

    def poses(self) -> Floats:
        """x, y and heading of each car, (N, 3)."""
        return np.array([car.pose() for car in self._cars]).reshape(-1, 3)

    def in_tunnel(self) -> Bools:
        """(N,)."""
        return np.array([self._roads.tunnel[car.legs[0][0] // 2] for car in self._cars], bool)

    def advance(self, time: float) -> None:
        """Drive for `time` seconds."""
        queues = defaultdict(list)
        for car in self._cars:
            lane, start, _ = car.legs[0]
            queues[lane].append((car.place - start, car.speed, car))
        for car in self._cars:
            gap, closing = math.inf, 0.0
            for lane, start, _ in car.legs:
                if start > car.place + LOOK_AHEAD:
                    break
                for along, speed, other in queues.get(lane, ()):
                    ahead = start + along - car.place
                    if other is not car and 0.0 < ahead < gap + CAR[0]:
                        gap, closing = ahead - CAR[0], car.speed - speed
            car.drive(time, gap, closing)
            car.lay_route(self._side)

    def _car(self, scene: TrafficScene, rng: np.random.Generator) -> _Car:
        def turn(lane: int) -> int:
            roads, ends, _ = self._roads.exits(lane // 2, 1 - lane % 2)
            lanes = 2 * roads + ends
            return int(rng.choice(lanes[self._usable[lanes]]))

        lengths = self._usable * self._roads.lengths.repeat(2)
        lane = int(rng.choice(len(lengths), p=lengths / lengths.sum()))
        haste = scene.haste * rng.uniform(1.0 - SPREAD, 1.0 + SPREAD)
        car = _Car(self._roads, turn, lane, rng.uniform(0.0, lengths[lane]), haste)
        car.lay_route(self._side)
        return car
