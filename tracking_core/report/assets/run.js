// The run as the page sees it: frames on one clock, tracks through time, and what was where when.
// The layout of the records is set in records.py.

const SENSOR_KINDS = ["scanner", "camera", "detections"];

/** Index of the last of the ordered `items` whose key is at most `value`, or -1. */
function lastUpTo(items, value, key) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The last of the ordered `frames` that does not come after the run's frame `index`, if any. */
const latestOf = (frames, index) => frames[lastUpTo(frames, index, (frame) => frame.index)];

function quantile(values, fraction) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return sorted[Math.round(fraction * (sorted.length - 1))];
}

/** The usual gap between stamps. The upper quartile passes over sensors that fire together. */
function usualStep(records) {
  const gaps = records.slice(1).map((record, i) => record.stamp - records[i].stamp);
  return (
    quantile(
      gaps.filter((gap) => gap > 0),
      0.74,
    ) ?? 0.1
  );
}

/** Records of truth, commands or poses, looked up by stamp. */
class Series {
  constructor(records) {
    this.records = records.sort((a, b) => a.stamp - b.stamp);
    this.step = usualStep(records);
  }

  /** The latest record at `stamp`, the next, and how far between them; null in a silence. */
  around(stamp) {
    const index = lastUpTo(this.records, stamp + 1e-3, (record) => record.stamp);
    const before = this.records[index];
    if (!before || stamp - before.stamp > 3 * this.step) return null;
    const after = this.records[index + 1] ?? before;
    const gap = after.stamp - before.stamp;
    const fraction = gap > 0 && gap <= 3 * this.step ? Math.max(stamp - before.stamp, 0) / gap : 0;
    return { index, before, after, fraction };
  }
}

class Run {
  static async load(data) {
    const { frames, truth, commands, vehicle } = data.series;
    const series = await Promise.all([frames, truth, commands, vehicle].map(unpack));
    return new Run(data, await Ground.load(data.ground), ...series);
  }

  constructor(data, ground, frames, truth, commands, vehicle) {
    this.data = data;
    this.ground = ground;
    this.unit = data.pixels ? "px" : "m";
    this.frames = frames;
    this.truth = new Series(truth);
    this.commands = new Series(commands);
    this.vehicle = new Series(vehicle);
    this.sensors = data.sources.map((source) => ({ ...source, kept: [], scenes: [] }));
    /** By id, in order of birth: { id, order, states }. */
    this.tracks = new Map();
    this.step = usualStep(frames);
    this.setClock();
    frames.forEach((frame, index) => this.read(frame, index));
    for (const sensor of this.sensors) sensor.step = usualStep(sensor.kept);
    this.findCameras();
    this.headed = frames.some((frame) => frame.headings.some(Number.isFinite));
    const given = (column) => (frame) =>
      frame.attributes.some((value, i) => i % 9 === column && Number.isFinite(value));
    [this.hasGround, this.hasHeights, this.hasBoxes] = [2, 3, 6].map((k) => frames.some(given(k)));
    this.duration = frames.at(-1)?.time ?? 0;
  }

  /** Give each frame a time that starts at 0 and runs on through jumps in the stamps. */
  setClock() {
    let [time, latest] = [0, this.frames[0]?.stamp];
    this.jumps = 0;
    for (const frame of this.frames) {
      const gap = frame.stamp - latest;
      const jumped = gap < -1 || gap > Math.max(600, 1000 * this.step);
      this.jumps += jumped;
      time += jumped ? this.step : Math.max(gap, 0);
      if (jumped || gap > 0) latest = frame.stamp;
      frame.time = time;
    }
  }

  /** Sensors with boxes. Their `shots` are the frames with a picture, or all if none has one. */
  findCameras() {
    const pictures = new Map(this.data.pictures.map((picture) => [picture.serial, picture]));
    for (const frame of this.frames) frame.picture = pictures.get(frame.serial);
    this.cameras = this.sensors.filter((sensor) => sensor.boxed);
    for (const camera of this.cameras) {
      const pictured = camera.kept.filter((frame) => frame.picture);
      camera.shots = pictured.length ? pictured : camera.kept;
    }
    /** Whether the map is itself a camera's image; and then, the frames that have a picture. */
    this.inImage = this.data.pixels && this.cameras.length > 0;
    this.backdrops = this.inImage ? this.frames.filter((frame) => frame.picture) : [];
  }

  read(frame, index) {
    const [serial, source, turn, kind, ...origin] = frame.head;
    const sensor = this.sensors[source];
    Object.assign(frame, { index, serial, turn, sensor, origin, states: [] });
    sensor.kind = SENSOR_KINDS[kind];
    sensor.kept.push(frame);
    if (frame.scenery.length) sensor.scenes.push(frame);
    rowsOf(frame.tracks, 11).forEach((values, row) => {
      const [id, x, y, vx, vy, major, minor, angle, existence, seen, unseenFor] = values;
      if (!Number.isFinite(x + y)) return;
      if (!this.tracks.has(id)) this.tracks.set(id, { id, order: this.tracks.size, states: [] });
      const track = this.tracks.get(id);
      const age = track.states.length;
      const state = {
        track,
        frame,
        row,
        age,
        x,
        y,
        vx,
        vy,
        major,
        minor,
        angle,
        existence,
        seen,
        unseenFor,
      };
      track.states.push(state);
      frame.states.push(state);
    });
  }

  indexAt(time) {
    return Math.max(
      lastUpTo(this.frames, time + 1e-6, (frame) => frame.time),
      0,
    );
  }

  /** All that is drawn at one frame: its tracks, and each sensor's latest word if it is fresh. */
  moment(index) {
    const frame = this.frames[index];
    const latest = (frames) => latestOf(frames, index);
    const fresh = (other) => other && frame.time - other.time <= Math.max(1, 3 * other.sensor.step);
    return {
      frame,
      states: frame.states,
      readings: this.sensors.map((sensor) => latest(sensor.kept)).filter(fresh),
      scenes: this.sensors.map((sensor) => latest(sensor.scenes)).filter(Boolean),
      truth: this.truthAt(frame.stamp),
      vehicle: this.vehicleAt(frame.stamp),
      command: this.commandAt(frame.stamp),
      groundMap: this.ground.mapAt(frame.stamp),
    };
  }

  truthAt(stamp) {
    const near = this.truth.around(stamp);
    if (!near) return [];
    const later = new Map(rowsOf(near.after.targets, 3).map((row) => [row[0], row]));
    return rowsOf(near.before.targets, 3).map((row) => {
      const [, x, y] = blend(row, later.get(row[0]) ?? row, near.fraction);
      return { x, y };
    });
  }

  vehicleAt(stamp) {
    const near = this.vehicle.around(stamp);
    if (!near) return null;
    const [x, y, z, , speed] = blend(near.before.pose, near.after.pose, near.fraction);
    return { x, y, z, speed, yaw: near.before.pose[3], index: near.index };
  }

  commandAt(stamp) {
    const record = this.commands.around(stamp)?.before;
    if (!record) return null;
    const [mode, target, pan, tilt, zoom] = record.head;
    const [reason, area, utility] = record.why;
    const { modes, reasons, areas } = this.data;
    const why = { reason: reasons[reason], area: areas[area], utility };
    const { aim, path } = record;
    return { mode: modes[mode], target, pan, tilt, zoom, aim, path, ...why };
  }

  trailTime() {
    return Math.max(Math.min(this.duration / 5, 5), 12 * this.step);
  }
}

const blend = (from, to, fraction) => from.map((value, i) => value + fraction * (to[i] - value));
const stateOf = (track, frame) => frame.states.find((state) => state.track === track);

/** A state's outline: radii and their standard deviations, at equal angles from the x axis. */
function outlineOf({ frame, row }) {
  const count = frame.radii.length / (frame.tracks.length / 11);
  const slice = (flat) => flat.subarray(row * count, (row + 1) * count);
  return { radii: slice(frame.radii), sigmas: slice(frame.radiiSigma) };
}

/** Equally likely places of a state's target, as a flat array of offsets from its position. */
function particlesOf({ frame, row }) {
  const count = frame.particles.length / (frame.tracks.length / 11);
  return frame.particles.subarray(row * count, (row + 1) * count);
}

/** What detectors said of a state's target. Numbers that are not known are NaN or undefined. */
function attributesOf({ frame, row }, run) {
  const values = frame.attributes.subarray(9 * row, 9 * row + 9);
  const [index, probability, groundZ, height, x, y, length, width, yaw] = values;
  const label = run.data.classes[index];
  return { label, probability, groundZ, height, x, y, length, width, yaw };
}

/** A state's id, and its class if that is known. */
const titleOf = (state, run) => `${state.track.id} ${attributesOf(state, run).label ?? ""}`.trim();

/** A state's box in its frame's image: left, top, right and bottom; null if it has none. */
function boxOf({ frame, row }) {
  const box = frame.boxes.subarray(4 * row, 4 * row + 4);
  return box.length && box.every(Number.isFinite) ? box : null;
}

const reachOf = (state) => outlineOf(state).radii.reduce((a, b) => (b > a ? b : a), 0);
