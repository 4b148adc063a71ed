// The map's roads and buildings, and what the planner knows of the ground, with their layers.
// The layout of the records is set in ground.py.

const SHADES = 12;
const project = (view, flat) => rowsOf(flat, 2).map(([x, y]) => [view.x(x), view.y(y)]);

class Ground {
  static async load({ roads, buildings, layouts, maps, flows, geofence, origin, credit }) {
    const ground = Object.assign(new Ground(), { geofence, origin, credit });
    [ground.roads, ground.buildings, ground.layouts] = await Promise.all(
      [roads, buildings, layouts].map(unpackAll),
    );
    ground.maps = (await unpack(maps)).sort((a, b) => a.stamp - b.stamp);
    ground.flows = (await unpack(flows)).sort((a, b) => a.stamp - b.stamp);
    const sizes = rowsOf(ground.flows.at(-1)?.arrows ?? new Float64Array(), 5).map(([, , x, y]) => Math.hypot(x, y));
    ground.usualFlow = quantile(sizes, 0.95) || 1;
    ground.step = Math.max(usualStep(ground.maps), 1);
    for (const map of ground.maps) {
      const [informs, layout, statistic] = map.head;
      const kind = informs ? "information" : "search";
      Object.assign(map, { kind, statistic, layout: ground.layouts[layout] });
    }
    for (const shape of [...ground.roads, ...ground.buildings]) shape.box = boxRound(shape.line);
    ground.scales = { search: ground.scaleOf("search"), information: ground.scaleOf("information") };
    return ground;
  }

  mapsOf(kind) {
    return this.maps.filter((map) => map.kind === kind);
  }

  /** The levels of the palest and the darkest shade: one scale for the whole run. */
  scaleOf(kind) {
    const maps = this.mapsOf(kind);
    const some = maps.filter((_, i) => (maps.length - 1 - i) % Math.ceil(maps.length / 20) === 0);
    const levels = some.flatMap((map) => Array.from(map.levels));
    if (kind === "search") return [quantile(levels, 0.98) - 4, quantile(levels, 0.98)];
    const unseen = quantile(maps[0]?.levels ?? [], 1);
    return [unseen, Math.min(quantile(levels, 0.05), unseen - 1)];
  }

  /** The planner's map as it stood at `stamp`, if it had one. */
  mapAt(stamp) {
    const map = this.maps[lastUpTo(this.maps, stamp + 1e-3, (each) => each.stamp)];
    return map && stamp - map.stamp <= 3 * this.step ? map : null;
  }
}

function boxRound(flat) {
  const box = Float64Array.of(Infinity, Infinity, -Infinity, -Infinity);
  flat.forEach((value, i) => {
    box[i % 2] = Math.min(box[i % 2], value);
    box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], value);
  });
  return box;
}

/** Those of `shapes` that reach into the view. */
function inSight(view, shapes) {
  const [[left, high], [right, low]] = [view.ground(0, 0), view.ground(view.width, view.height)];
  const slack = 20;
  return shapes.filter(
    ({ box }) =>
      box[0] < right + slack && box[2] > left - slack && box[1] < high + slack && box[3] > low - slack,
  );
}

function drawGroundMap(pen, view, map, [palest, darkest], colour) {
  const { line, head } = map.layout;
  const side = Math.max(head[0] * view.scale, 2);
  const shades = Array.from({ length: SHADES + 1 }, () => []);
  map.levels.forEach((level, i) => {
    shades[Math.round(SHADES * clamp((level - palest) / (darkest - palest), 0, 1))].push(i);
  });
  shades.forEach((places, shade) => {
    pen.begin();
    for (const i of places) {
      pen.box(view.x(line[2 * i]) - side / 2, view.y(line[2 * i + 1]) - side / 2, side, side);
    }
    pen.fill(colour, 0.04 + (0.56 * shade) / SHADES);
  });
}

function drawFlow(pen, [x0, y0], [x1, y1], opacity) {
  const [dx, dy] = [0.3 * (x1 - x0), 0.3 * (y1 - y0)];
  pen.begin().line([x0, y0], [x1, y1]);
  pen.line([x1 - dx - 0.5 * dy, y1 - dy + 0.5 * dx], [x1, y1], [x1 - dx + 0.5 * dy, y1 - dy - 0.5 * dx]);
  pen.stroke(colours.information, 1.2, opacity);
}

const groundMapLayer = (kind, name, help) => ({
  name,
  help,
  exists: (run) => run.ground.mapsOf(kind).length > 0,
  draw(pen, view, { groundMap }, run) {
    if (groundMap?.kind !== kind) return;
    drawGroundMap(pen, view, groundMap, run.ground.scales[kind], colours[kind]);
  },
  sample(pen) {
    [0.12, 0.33, 0.6].forEach((opacity, i) => {
      pen.begin().box(1 + 7 * i, 4, 7, 10);
      pen.fill(colours[kind], opacity);
    });
  },
});

/** What a map says, in a few words. */
function describeGroundMap({ kind, statistic }, run) {
  if (kind === "search") return `${brief(statistic)} targets expected undetected`;
  return `90% of the ground within ${brief(statistic)} ${run.unit}`;
}

const GROUND_LAYERS = [
  {
    name: "Roads",
    help: "The map's roads at their width. Footpaths are thin, and tunnels dashed",
    exists: (run) => !run.data.pixels && run.ground.roads.length > 0,
    close: true,
    draw(pen, view, moment, run) {
      for (const { line, head } of inSight(view, run.ground.roads)) {
        const [width, footpath, tunnel] = head;
        const pixels = Math.max(width * view.scale, footpath ? 0.7 : 1.5);
        pen.begin().line(...project(view, line));
        pen.stroke(colours.road, pixels, 1, tunnel ? [pixels, 2 * pixels] : []);
      }
    },
    sample: (pen) => pen.begin().line([2, 13], [12, 9], [20, 3]).stroke(colours.road, 5),
  },
  {
    name: "Buildings",
    help: "The map's buildings, which hide the ground behind them",
    exists: (run) => !run.data.pixels && run.ground.buildings.length > 0,
    close: true,
    draw(pen, view, moment, run) {
      for (const { line, head } of inSight(view, run.ground.buildings)) {
        const corners = project(view, line);
        pen.begin();
        for (const count of head) pen.polygon(corners.splice(0, count));
        pen.fill(colours.building, 1, "evenodd");
      }
    },
    sample: (pen) => pen.begin().box(2, 3, 8, 12).box(12, 7, 8, 8).fill(colours.building),
  },
  groundMapLayer("search", "Search map", "Where undetected targets may be: darker is likelier"),
  groundMapLayer("information", "Information", "How well the ground is known: darker is better"),
  {
    name: "Flow",
    help: "The field that the tracks have taught so far: fainter where it is less sure",
    exists: (run) => run.ground.flows.some((flow) => flow.arrows.length),
    draw(pen, view, { frame }, { ground }) {
      const flow = ground.flows[lastUpTo(ground.flows, frame.stamp + 1e-3, (each) => each.stamp)];
      if (!flow) return;
      for (const [x, y, dx, dy, sigma] of rowsOf(flow.arrows, 5)) {
        const half = (0.45 * flow.head[0]) / Math.max(ground.usualFlow, Math.hypot(dx, dy));
        const ends = [-half, half].map((k) => [view.x(x + k * dx), view.y(y + k * dy)]);
        drawFlow(pen, ...ends, clamp(0.9 - sigma / ground.usualFlow, 0.2, 0.8));
      }
    },
    sample: (pen) => drawFlow(pen, [3, 13], [19, 5], 0.8),
  },
  {
    name: "Area",
    help: "The ground that the planner is to cover",
    exists: (run) => run.data.areas.length > 0,
    draw(pen, view, { command }) {
      if (!command?.area) return;
      pen.begin().polygon(project(view, Float64Array.from(command.area))).stroke(colours.accent, 1.3, 0.9, [7, 4]);
    },
    sample: (pen) => pen.begin().box(2, 3, 18, 12).stroke(colours.accent, 1.3, 0.9, [4, 3]),
  },
  {
    name: "Geofence",
    help: "The polygon that the vehicle must stay in",
    exists: (run) => !run.data.pixels && run.ground.geofence.length > 0,
    draw(pen, view, moment, run) {
      pen.begin().polygon(project(view, Float64Array.from(run.ground.geofence)));
      pen.stroke(colours.warning, 1.8);
    },
    sample: (pen) => pen.begin().box(2, 3, 18, 12).stroke(colours.warning, 1.8),
  },
];
