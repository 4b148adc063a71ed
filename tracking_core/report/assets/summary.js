// What is said of the run as a whole: headline figures, score, inputs, notices and settings.

const tableRow = (cells, tag = "td") =>
  element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));

function fillTable(id, rows) {
  byId(id)
    .querySelector("table")
    .append(...rows);
  byId(id).hidden = !rows.length;
}

/** A summary's entry that is given for each input, as a Map. */
const perInput = (entry) => new Map(typeof entry === "object" ? Object.entries(entry ?? {}) : []);
const sum = (values) => [...values].reduce((total, value) => total + value, 0);

function showFigures(run) {
  const { summary, mostTracks } = run.data;
  const { score, dropped, ms_per_frame: timing } = summary;
  const lost = typeof dropped === "number" ? dropped : sum(perInput(dropped).values());
  const add = (name, value, unit, title) => {
    const figure = fact(name, value, element("small", {}, unit && ` ${unit}`));
    byId("figures").append(Object.assign(figure, { title }));
    return figure;
  };
  add("Tracks", whole(summary.tracks ?? run.tracks.size), "", "Confirmed tracks in the whole run");
  add("At once", whole(mostTracks), "", "The most tracks in one frame");
  if (score) {
    add("MOTA", fixed(score.mota, 3), "", "Accuracy against the truth: 1 is perfect");
    add("IDF1", fixed(score.idf1, 3), "", "How well ids are kept: 1 is perfect");
    add("GOSPA", brief(score.gospa), run.unit, "Distance from the truth: 0 is perfect");
  }
  if (Number.isFinite(timing?.median)) {
    const help = `Median; 99% of frames took at most ${brief(timing.p99 ?? NaN)} ms`;
    add("Per frame", fixed(timing.median, 1), "ms", help);
  }
  const figure = add("Dropped", whole(lost), "", "Messages that could not be used: see Inputs");
  figure.classList.toggle("warning", lost > 0);
}

function showSubtitle(run) {
  const { pixels, fixedFrame, sources, stride } = run.data;
  const frames = counted(sum(sources.map((source) => source.frames)), "frame");
  const parts = [`${frames} in ${clockTime(run.duration, run.duration, 1)}`];
  if (stride > 1) parts.push(`1 in ${stride} shown`);
  if (pixels) parts.push("pixels, y down");
  else if (fixedFrame) parts.push(`metres in ${fixedFrame}`);
  const { origin, credit } = run.ground;
  if (origin && !pixels) parts.push(`origin at ${origin.map((at) => fixed(at, 6)).join("°, ")}°`);
  if (credit && !pixels) parts.push(credit);
  byId("subtitle").textContent = parts.join(" · ");
}

function showScore({ unit, data }) {
  const { score } = data.summary;
  if (!score) return;
  const length = (value) => `${brief(value ?? NaN)} ${unit}`;
  const rows = [
    ["MOTA", fixed(score.mota, 3), "1 less the misses, false tracks and switches per true target"],
    ["IDF1", fixed(score.idf1, 3), "Share of the time that a target has its one right id"],
    ["Switches", whole(score.switches), "Times that a target changed tracks"],
    ["Mean error", length(score.mean_error), `Over ${counted(score.matched, "matched position")}`],
    ["GOSPA", length(score.gospa), `Root mean square, with a cut-off of ${length(score.cutoff)}`],
    ["– localisation", length(score.gospa_localisation), "The parts' squares add up to GOSPA's"],
    ["– missed", length(score.gospa_missed), `MOTA counts ${whole(score.missed)} missed`],
    ["– false", length(score.gospa_false), `MOTA counts ${whole(score.false)} false`],
    ["Trajectory", length(score.trajectory), "GOSPA with a cost for each switch"],
  ];
  if (score.unscored) {
    rows.push(["Unscored", whole(score.unscored), "Track positions at times without truth"]);
  }
  fillTable(
    "score",
    rows.map((row) => tableRow(row)),
  );
}

function showInputs(run) {
  const [dropped, problems] = [run.data.summary.dropped, run.data.summary.problems].map(perInput);
  const sensors = new Map(run.sensors.map((sensor) => [sensor.name, sensor]));
  const rows = [...new Set([...sensors.keys(), ...dropped.keys(), ...problems.keys()])].map(
    (name) => {
      const { kind = "–", frames = 0 } = sensors.get(name) ?? {};
      const problem = element("span", { className: "warning" }, problems.get(name) ?? "");
      return tableRow([name, kind, whole(frames), whole(dropped.get(name) ?? 0), problem]);
    },
  );
  const heads = ["Source", "Kind", "Frames", "Dropped", problems.size ? "Latest problem" : ""];
  fillTable("inputs", rows.length ? [tableRow(heads, "th"), ...rows] : []);
}

function showNotices(run) {
  const notices = [...(run.data.summary.notices ?? [])];
  if (run.jumps) {
    notices.push(`The stamps jump ${counted(run.jumps, "time")}. This page's clock runs on.`);
  }
  byId("notices")
    .querySelector("ul")
    .append(...notices.map((words) => element("li", {}, words)));
  byId("notices").hidden = !notices.length;
  const { stride, pictureStride } = run.data;
  const cuts = [];
  if (stride > 1) cuts.push(`shows 1 in ${stride} frames and may miss brief tracks`);
  if (pictureStride > stride) cuts.push(`holds 1 in ${pictureStride} of the video's images`);
  byId("thinned").hidden = !cuts.length;
  byId("thinned").textContent =
    `To stay small, this replay ${cuts.join(", and ")}. ` +
    "The headline figures and tracks.csv cover every frame.";
}

function showSettings({ data }) {
  const rows = data.settings.map(({ name, value, unit, help }) => {
    const words = typeof value === "string" ? value : JSON.stringify(value);
    return tableRow([name, ["", "[]"].includes(words) ? "–" : `${words} ${unit}`.trim(), help]);
  });
  fillTable("settings", rows);
}

function showSummary(run) {
  for (const show of [
    showFigures,
    showSubtitle,
    showScore,
    showInputs,
    showNotices,
    showSettings,
  ]) {
    show(run);
  }
}
