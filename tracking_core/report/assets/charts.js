// The timeline of tracks and the plots. They are drawn once; only their playheads move.

const MARGIN = { left: 38, right: 6, top: 6, bottom: 18 };
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600];

const speedOf = (state) => Math.hypot(state.vx, state.vy);
const uncertaintyOf = (state) => Math.hypot(state.major, state.minor);

/** A card with a time axis. Pressing or dragging on it calls `seek(time)`. */
class Chart {
  constructor(run, id, title, note, seek) {
    this.run = run;
    this.canvas = element("canvas", { role: "img", ariaLabel: title });
    this.playhead = element("div", { className: "playhead" });
    this.reading = element("span", { className: "reading" });
    const names = [element("h2", {}, title), element("span", { className: "quiet" }, note)];
    const heading = element("div", { className: "titled" }, ...names, this.reading);
    const body = element("div", { className: "chart" }, this.canvas, this.playhead);
    byId("charts").append(element("div", { id: `chart-${id}`, className: "card" }, heading, body));
    const drag = (event) => event.buttons === 1 && seek(this.timeAt(event.offsetX));
    this.canvas.addEventListener("pointermove", drag);
    this.canvas.addEventListener("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      drag(event);
    });
  }

  x(time) {
    return MARGIN.left + (this.width * time) / (this.run.duration || 1);
  }

  timeAt(x) {
    return ((x - MARGIN.left) / this.width) * this.run.duration;
  }

  /** Clear the canvas and draw the time axis. */
  start() {
    this.width = Math.max(this.canvas.clientWidth - MARGIN.left - MARGIN.right, 1);
    this.floor = this.canvas.clientHeight - MARGIN.bottom;
    const pen = new Pen(this.canvas);
    const { duration } = this.run;
    const least = ((duration || 1) * 70) / this.width;
    const step = (least > 0.5 && TIME_STEPS.find((size) => size >= least)) || roundStep(least);
    for (let time = 0; time <= duration; time += step) {
      const x = this.x(time);
      pen.begin().line([x, 0], [x, this.floor]).stroke(colours.grid);
      if (x > MARGIN.left + this.width - 14) continue;
      pen.text(clockTime(time, duration, decimalsOf(step)), x, this.floor + 11, colours.quiet);
    }
    return pen;
  }

  show(frame, focus) {
    this.playhead.style.left = `${this.x(frame.time)}px`;
    this.reading.textContent = this.read(frame, focus);
  }
}

/** One bar per track, in as few lanes as will hold them. */
class Timeline extends Chart {
  constructor(run, seek, select) {
    super(run, "timeline", "Tracks", "solid while seen, pale while coasting", seek);
    const ends = [];
    this.bars = [...run.tracks.values()].map((track) => {
      const [from, to] = [track.states[0].frame.time, track.states.at(-1).frame.time];
      const free = run.tracks.size > 8 ? ends.findIndex((end) => end < from) : -1;
      const lane = free < 0 ? ends.length : free;
      ends[lane] = to + run.duration / 200;
      return { track, from, to, lane };
    });
    this.laneHeight = Math.min(18, 320 / ends.length);
    this.canvas.style.height = `${ends.length * this.laneHeight + MARGIN.top + MARGIN.bottom}px`;
    this.canvas.addEventListener("pointerdown", ({ offsetX: x, offsetY: y }) => {
      const lane = Math.floor((y - MARGIN.top) / this.laneHeight);
      const under = (bar) =>
        bar.lane === lane && x > this.x(bar.from) - 3 && x < this.x(bar.to) + 3;
      const bar = this.bars.find(under);
      if (bar) select(bar.track);
    });
  }

  draw(chosen) {
    const pen = this.start();
    const height = this.laneHeight * 0.8;
    for (const { track, from, to, lane } of this.bars) {
      const top = MARGIN.top + lane * this.laneHeight;
      const span = (start, end) =>
        pen.box(this.x(start), top, Math.max(this.x(end) - this.x(start), 1), height);
      pen.begin();
      span(from, to).fill(colourOf(track), 0.25).begin();
      let since = null;
      for (const { seen, frame, age } of track.states) {
        if (seen) since ??= frame.time;
        if (since === null || (seen && age < track.states.length - 1)) continue;
        span(since, frame.time);
        since = null;
      }
      pen.fill(colourOf(track), chosen && chosen !== track ? 0.45 : 0.9).begin();
      if (track === chosen) span(from, to).stroke(colours.ink, 1.3);
      if (height > 10 && this.x(to) - this.x(from) > 8 * `${track.id}`.length + 6) {
        const style = { align: "left", bold: true, halo: colourOf(track) };
        pen.text(track.id, this.x(from) + 4, top + height / 2 + 1, colours.card, style);
      }
    }
  }

  read() {
    return "";
  }
}

/** A value axis for `values`: its labelled ticks, and the fraction of its height for a value. */
function linearAxis(values, leastStep) {
  const highest = quantile(values, 1) || 1;
  const step = Math.max(roundStep(highest / 4), leastStep);
  const length = Math.ceil(highest / step) + 1;
  const ticks = Array.from({ length }, (_, i) => [i * step, fixed(i * step, decimalsOf(step))]);
  return { ticks, fraction: (value) => value / ticks.at(-1)[0] };
}

function logAxis(values) {
  const positive = values.filter((value) => value > 0);
  const high = Math.floor(Math.log10(quantile(positive, 1) ?? 1)) + 1;
  const low = Math.max(Math.floor(Math.log10(quantile(positive, 0) ?? 1)), high - 4);
  const powers = Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i));
  const ticks = powers.map((value) => [value, fixed(value, decimalsOf(value))]);
  return { ticks, fraction: (value) => Math.max(Math.log10(value) - low, 0) / (high - low) };
}

/**
 * Lines over time. `lines` is a list of { points: [time, value][], track?, colour?, dashes? };
 * `read(frame, focus)` words the value at the playhead.
 */
class Plot extends Chart {
  constructor(run, seek, { id, title, note, lines, read, counts = false, log = false }) {
    super(run, id, title, note, seek);
    Object.assign(this, { lines, read, counts });
    const values = lines.flatMap((line) => line.points.map(([, value]) => value));
    this.axis = log ? logAxis(values) : linearAxis(values, counts ? 1 : 0);
  }

  draw(chosen) {
    const pen = this.start();
    const y = (value) => this.floor - this.axis.fraction(value) * (this.floor - MARGIN.top);
    for (const [value, label] of this.axis.ticks) {
      pen.begin().line([this.x(0), y(value)], [MARGIN.left + this.width, y(value)]);
      pen.stroke(colours.grid);
      pen.text(label, MARGIN.left - 6, y(value), colours.quiet, { align: "right" });
    }
    const last = (line) => Number(Boolean(chosen) && line.track === chosen);
    for (const line of [...this.lines].sort((a, b) => last(a) - last(b))) {
      const points = line.points.flatMap(([time, value], i) => {
        const point = [this.x(time), y(value)];
        return this.counts && i ? [[point[0], y(line.points[i - 1][1])], point] : [point];
      });
      pen.begin().line(...points);
      const usual = this.lines.length > 12 ? 0.5 : 0.85;
      if (!line.track) pen.stroke(colours[line.colour], 1.3, 1, line.dashes);
      else if (line.track === chosen) pen.stroke(colourOf(line.track), 2);
      else pen.stroke(colourOf(line.track), 1, chosen ? 0.2 : usual);
    }
  }
}

function countPlot(run) {
  const over = (count) => run.frames.map((frame) => [frame.time, count(frame)]);
  const truthCount = (frame) => (run.truth.around(frame.stamp)?.before.targets.length ?? 0) / 3;
  const lines = [{ points: over((frame) => frame.states.length), colour: "accent" }];
  const hasTruth = run.truth.records.length > 0;
  if (hasTruth) lines.push({ points: over(truthCount), colour: "ink", dashes: [2, 5] });
  const read = (frame) =>
    counted(frame.states.length, "track") + (hasTruth ? `, ${truthCount(frame)} true` : "");
  const note = hasTruth ? "truth dotted" : "";
  return { id: "count", title: "Count", note, lines, read, counts: true };
}

function trackPlot(run, id, title, unit, measure) {
  const lines = [...run.tracks.values()].map((track) => ({
    track,
    points: track.states.map((state) => [state.frame.time, measure(state)]),
  }));
  const read = (frame, focus) =>
    focus ? `track ${focus.track.id}: ${brief(measure(focus))} ${unit}` : "";
  return { id, title, note: unit, lines, read };
}

/** A value that the planner gave, at each frame that has one. */
function plannerPlot(run, id, title, note, valueAt, unit = "") {
  const points = run.frames.map((frame) => [frame.time, valueAt(frame.stamp)]);
  const known = points.filter(([, value]) => Number.isFinite(value));
  if (!known.some(([, value]) => value > 0)) return null;
  const read = (frame) => `${brief(valueAt(frame.stamp) ?? NaN)} ${unit}`;
  return { id, title, note, lines: [{ points: known, colour: "plan" }], read };
}

function plannerPlots(run) {
  const utility = (stamp) => run.commandAt(stamp)?.utility;
  const error = (stamp) => {
    const map = run.ground.mapAt(stamp);
    return map?.kind === "information" ? map.statistic : undefined;
  };
  const note = `${run.unit}, of 90% of the ground, by the planner's own map`;
  const mapped = plannerPlot(run, "mapped", "Ground error", note, error, run.unit);
  return [
    plannerPlot(run, "held", "Targets held", "by the planner's own soft count", utility),
    mapped && { ...mapped, log: true },
  ];
}

function timingPlot(run) {
  const lines = run.sensors.map(({ kind, kept, peaks, peakStride }) => {
    const timeOf = (turn) =>
      kept[
        Math.max(
          lastUpTo(kept, turn, (frame) => frame.turn),
          0,
        )
      ].time;
    const points = peaks.map((ms, slot) => [timeOf(slot * peakStride), ms]);
    const colour = kind === "camera" ? "camera" : "scanner";
    return { points: points.filter(([, ms]) => ms !== null), colour };
  });
  if (!lines.some((line) => line.points.length)) return null;
  const read = ({ sensor, turn }) =>
    `${sensor.kind}: ${brief(sensor.peaks[Math.floor(turn / sensor.peakStride)] ?? NaN)} ms`;
  const stride = Math.max(...run.sensors.map((sensor) => sensor.peakStride));
  const note = stride > 1 ? `ms, the slowest of every ${stride}` : "ms";
  return { id: "timing", title: "Time per frame", note, lines, read };
}

function makeCharts(run, seek, select) {
  const tracked = hasTracks(run);
  const timeline = tracked && new Timeline(run, seek, select);
  const uncertainty = trackPlot(
    run,
    "uncertainty",
    "Position uncertainty",
    run.unit,
    uncertaintyOf,
  );
  const plots = [
    countPlot(run),
    tracked && trackPlot(run, "speed", "Speed", `${run.unit}/s`, speedOf),
    tracked && { ...uncertainty, log: true },
    ...plannerPlots(run),
    timingPlot(run),
  ];
  return [timeline, ...plots.map((plot) => plot && new Plot(run, seek, plot))].filter(Boolean);
}
