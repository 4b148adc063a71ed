"""A walled room as a multi-ring scanner and a map see it, in messages for `bag_builder`."""

import bag_builder as bags
import numpy as np

from tracking_core.simulation.raycast import cast, torsos

CLOUD, GRID = "sensor_msgs/msg/PointCloud2", "nav_msgs/msg/OccupancyGrid"
WALLS = np.array([[-2, -3, 7, -3], [7, -3, 7, 4], [7, 4, -2, 4], [-2, 4, -2, -3.0]])
SENSOR_HEIGHT, BODY_HEIGHT, CEILING = 0.8, 1.7, 2.5
STANDING = np.array([4.0, 2.0])
CODES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}


def cloud(stamp, table, frame="lidar", padding=0, **changes):
    """A cloud from a structured array (rows, columns), with `padding` bytes after each row."""
    rows = table.reshape(len(table), -1).view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    fields = [
        {"name": name, "offset": offset, "datatype": CODES[kind.str[1:]], "count": 1}
        for name, (kind, offset) in table.dtype.fields.items()
    ]
    return CLOUD, {
        "header": bags.header(stamp, frame),
        "height": len(table),
        "width": table.size // len(table),
        "fields": fields,
        "is_bigendian": any(kind.str[0] == ">" for kind, _ in table.dtype.fields.values()),
        "point_step": table.itemsize,
        "row_step": rows.shape[1],
        "data": rows.ravel(),
        **changes,
    }


def xyz(points, *more):
    table = np.zeros(np.shape(points)[:-1], [(name, "<f4") for name in (*more, *"xyz")])
    table["x"], table["y"], table["z"] = np.moveaxis(points, -1, 0)
    return table


def rings(people, rng):
    """Points (8, 360, 3) of walls, floor, ceiling and `people` (N, 2), from a level scanner."""
    bearings = np.linspace(-np.pi, np.pi, 360, endpoint=False)
    slopes = np.tan(np.radians(np.linspace(-24, 25, 8)))[:, None]
    wall = cast(np.zeros(2), bearings, WALLS, np.empty((0, 5)))
    body = cast(np.zeros(2), bearings, np.empty((0, 4)), torsos(people, np.zeros(len(people))))
    flat = np.where(slopes < 0, -SENSOR_HEIGHT, CEILING - SENSOR_HEIGHT) / slopes
    body = np.where(SENSOR_HEIGHT + slopes * body < BODY_HEIGHT, body, np.inf)
    reach = np.minimum(np.minimum(wall, flat), body) + rng.normal(0, 0.01, body.shape)
    reach[rng.random(reach.shape) < 0.01] = np.nan
    return np.stack([reach * np.cos(bearings), reach * np.sin(bearings), reach * slopes], axis=-1)


def lidar_mount():
    link = bags.link(0, "odom", "lidar")
    link["transform"]["translation"]["z"] = SENSOR_HEIGHT
    return bags.tf(link)


def cloud_walk(topic="/points"):
    """`bag_builder.walker` crosses the room, from t = 102 to 106."""
    rng = np.random.default_rng(0)
    for stamp in 101.0 + np.arange(50) / 10:
        people = np.reshape([bags.walker(stamp)] * int(stamp >= 102.0), (-1, 2))
        yield topic, cloud(stamp, xyz(rings(people, rng), "intensity"))


def room_map(**changes):
    """The room in the frame `map`, in which `odom` lies at x = 10. The grid is turned left."""
    rows, columns = np.mgrid[:220, :180]
    x, y = 18.0 - 0.05 * (rows + 0.5), -4.0 + 0.05 * (columns + 0.5)
    outside = np.maximum(np.abs(x - 12.5) - 4.5, np.abs(y - 0.5) - 3.5)
    cells = np.where(outside < -0.03, 0, np.where(outside < 0.1, 100, -1))
    turn = {"z": np.sqrt(0.5), "w": np.sqrt(0.5)}
    origin = {"position": {"x": 18.0, "y": -4.0}, "orientation": turn}
    info = {"resolution": 0.05, "width": 180, "height": 220, "origin": origin}
    return GRID, {"header": bags.header(0, "map"), "info": info, "data": cells.ravel(), **changes}


def drive():
    """A robot drives along x for 3 s, and someone stands at STANDING throughout."""
    rng, angles = np.random.default_rng(0), np.linspace(-np.pi / 2, np.pi / 2, 361)
    for step in range(30):
        stamp, x = 100.0 + step / 10, 0.03 * step
        ranges = cast(np.array([x, 0.0]), angles, WALLS, torsos(STANDING[None], np.zeros(1)))
        links = bags.link(stamp, "map", "odom", 10.0), bags.link(stamp, "odom", "laser", x)
        yield "/tf", bags.tf(*links)
        yield "/scan", bags.scan(stamp, ranges + rng.normal(0, 0.01, 361))
