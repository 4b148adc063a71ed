// Where and when the page looks at first.

/** Metres that a scanner must travel for the map to ride along with it. */
const JOURNEY = 10;

/** Index of a frame that is busy but typical, with tracks old enough for outlines and trails. */
function openingFrame(run) {
  const ripeness = (state) => Math.min((state.age * run.step) / run.trailTime(), 1);
  const busy =
    quantile(
      run.frames.map((frame) => frame.states.length || NaN),
      0.8,
    ) ?? 0;
  let [best, most] = [0, 0];
  for (const frame of run.frames) {
    if (frame.states.length > busy) continue;
    let worth = frame.points.length ? 0.01 : frame.scenery.length ? 0.001 : 0;
    for (const state of frame.states) worth += (state.seen ? 1 : 0.5) * (1 + ripeness(state));
    if (worth > most) [best, most] = [frame.index, worth];
  }
  return best;
}

/** A function from a frame to the point that the map rides with: a travelling scanner, or 0, 0. */
function anchorOf(run) {
  const away = ({ origin: [x, y] }, _, [first]) =>
    Math.hypot(x - first.origin[0], y - first.origin[1]) > JOURNEY;
  const rider = run.sensors.find(({ kind, kept }) => kind === "scanner" && kept.some(away));
  if (!rider) return () => [0, 0];
  const { kept } = rider;
  return ({ index }) =>
    kept[
      Math.max(
        lastUpTo(kept, index, (frame) => frame.index),
        0,
      )
    ].origin;
}

/** The box [left, low, right, high] about the anchor that holds the action and scenery near it. */
function boundsOf(run, anchor) {
  const [action, backdrop] = [
    [[], []],
    [[], []],
  ];
  for (const frame of run.frames) {
    const [left, low] = anchor(frame);
    const take = ([xs, ys], flat, stride) => {
      for (let i = 0; i < flat.length; i += stride) {
        xs.push(flat[i] - left);
        ys.push(flat[i + 1] - low);
      }
    };
    const seen = frame.states.filter((state) => state.seen);
    const vehicle = run.vehicleAt(frame.stamp) ?? [];
    for (const { x, y } of seen.concat(run.truthAt(frame.stamp), vehicle)) take(action, [x, y], 2);
    if (run.data.pixels) take(action, frame.footprint, 2);
    else if (frame.sensor.kind !== "detections") take(action, frame.origin, 3);
    take(backdrop, frame.scenery, 2 * 7);
    take(backdrop, frame.points, 3 * 7);
  }
  for (const { line } of run.ground.layouts) {
    for (const [x, y] of rowsOf(boxRound(line), 2)) [x, y].forEach((at, i) => action[i].push(at));
  }
  const box = (axes, tail) =>
    [tail, 1 - tail].flatMap((fraction) => axes.map((axis) => quantile(axis, fraction)));
  const wide = box(backdrop, 0.01);
  const core = box(action, 0).map((edge, i) => edge ?? wide[i] ?? 0);
  // Far walls must not shrink the tracks to specks.
  const size = Math.max(core[2] - core[0], core[3] - core[1]);
  const reach = run.tracks.size ? Math.max(size / 4, 1) : Infinity;
  return core.map((edge, i) => {
    const outward = i < 2 ? -1 : 1;
    return edge + outward * clamp(outward * ((wide[i] ?? edge) - edge), 0, reach);
  });
}
