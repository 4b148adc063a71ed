// Load the run and wire the parts of the page together.

function watchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = (dark) => {
    document.documentElement.classList.toggle("dark", dark);
    readColours();
    document.dispatchEvent(new Event("theme"));
  };
  system.addEventListener("change", () => apply(system.matches));
  byId("theme").onclick = () => apply(!document.documentElement.classList.contains("dark"));
  apply(system.matches);
}

function watchKeys(actions) {
  let clicked = false;
  document.addEventListener("pointerdown", () => (clicked = true));
  document.addEventListener("keyup", (event) => event.key === "Tab" && (clicked = false));
  document.addEventListener("keydown", (event) => {
    const action = actions[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    // Space works a control that was reached with Tab. After a click it means play.
    const pressing = event.key === " " && event.target.matches("button, summary, [type=checkbox]");
    const owned = event.target.matches("select") || (pressing && !clicked);
    if (!action || owned || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event.shiftKey ? 10 : 1);
  });
}

function showReplay(run) {
  const choice = { selected: null, hovered: null };
  let [pending, restyled, charted] = [false, true, null];
  const changed = () => {
    if (!pending) requestAnimationFrame(draw);
    pending = true;
  };
  const restyle = () => {
    restyled = true;
    changed();
  };
  const select = (track) => {
    choice.selected = track;
    changed();
  };
  const scene = new Scene(run, choice, changed);
  const overVideo = () => run.inImage && scene.shows("Video");
  const player = new Player(run, () => (overVideo() ? run.backdrops : run.frames), changed);
  const projector = new Projector(changed);
  const panel = run.cameras.length && !run.inImage ? new VideoPanel(run, choice, changed) : null;
  const inspector = new Inspector(run, choice);
  const charts = makeCharts(run, (time) => player.seek(time), select);

  /** Over a picture, all that is drawn is of that picture's frame. */
  function currentMoment() {
    if (overVideo()) projector.want(run.frames[player.stopAt(player.index)]);
    const backdrop = overVideo() ? projector.shown : null;
    return { ...run.moment(backdrop?.frame.index ?? player.index), backdrop };
  }

  function draw() {
    pending = false;
    const moment = currentMoment();
    if (!choice.selected) byId("follow").checked = false;
    panel?.prepare(player.index, scene.shows("Video"));
    scene.draw(moment);
    panel?.draw(moment, (layer) => scene.shows(layer));
    const focus = inspector.draw(moment, scene.shown());
    if (restyled) scene.drawLegend();
    if (restyled || charted !== choice.selected)
      charts.forEach((chart) => chart.draw(choice.selected));
    [restyled, charted] = [false, choice.selected];
    for (const chart of charts) chart.show(moment.frame, focus);
    player.show();
  }

  function selectNext() {
    const frame = run.frames[player.index];
    const current = frame.states.indexOf(stateOf(inspector.pick(frame), frame));
    select(frame.states[(current + 1) % frame.states.length]?.track ?? null);
  }

  byId("follow").onchange = () => select(inspector.pick(run.frames[player.index]));
  document.addEventListener("theme", restyle);
  new ResizeObserver(restyle).observe(byId("scene"));
  watchKeys({
    " ": () => player.toggle(),
    ArrowLeft: (frames) => player.step(-frames),
    ArrowRight: (frames) => player.step(frames),
    Home: () => player.goTo(0),
    End: () => player.goTo(Infinity),
    "[": () => player.changeSpeed(-1),
    "]": () => player.changeSpeed(1),
    "+": () => scene.zoom(1.5),
    "=": () => scene.zoom(1.5),
    "-": () => scene.zoom(1 / 1.5),
    f: () => byId("fit").click(),
    n: selectNext,
    Escape: () => select(null),
  });
  byId("empty").hidden = hasTracks(run) || run.ground.mapsOf("information").length > 0;
  byId("empty").textContent = run.data.mostTracks
    ? "The tracks were too brief to show in this thinned replay."
    : "No track was confirmed in this run.";
}

function showFailure(words) {
  Object.assign(byId("failure"), { hidden: false, textContent: words });
  document.querySelector(".stage").hidden = document.querySelector("footer").hidden = true;
}

try {
  watchTheme();
  const run = await Run.load(JSON.parse(byId("data").textContent));
  showSummary(run);
  if (run.frames.length) showReplay(run);
  else showFailure("This run has no frames to replay.");
} catch (error) {
  showFailure(`The replay could not start (${error.message}). Use a browser from 2023 or later.`);
  throw error;
}
