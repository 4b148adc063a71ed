// The map: its grid, layers and legend, and picking tracks with the pointer.

class Scene {
  /** `choice` holds the selected and the hovered track; `changed` asks for a redraw. */
  constructor(run, choice, changed) {
    Object.assign(this, { run, choice, changed, fitted: true, pointer: null, moment: null });
    this.view = new Viewport(byId("scene"), run.data.pixels);
    this.anchor = anchorOf(run);
    this.bounds = boundsOf(run, this.anchor);
    if (run.inImage) this.bounds = imageBounds(run.cameras[0].shots[0]);
    this.layers = LAYERS.filter((layer) => layer.exists(run)).map((layer) => this.list(layer));
    watchGestures(this.view, {
      moved: (panned) => {
        this.fitted = false;
        if (panned) byId("follow").checked = false;
        changed();
      },
      hover: (point) => {
        this.pointer = point;
        choice.hovered = null;
        changed();
      },
      click: (point) => {
        choice.selected = this.trackAt(point);
        changed();
      },
    });
    byId("zoom-in").onclick = () => this.zoom(1.5);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.5);
    byId("fit").onclick = () => this.fit();
  }

  /** Give a layer its entry in the legend. */
  list(layer) {
    const checked = !layer.off?.(this.run);
    const box = element("input", { type: "checkbox", checked, onchange: this.changed });
    const swatch = element("canvas", {});
    const name = element("span", {}, layer.name);
    byId("layers").append(element("label", { title: layer.help }, box, swatch, name));
    return { ...layer, box, swatch };
  }

  shown() {
    return this.layers.filter((layer) => layer.box.checked);
  }

  shows(name) {
    return this.shown().some((layer) => layer.name === name);
  }

  zoom(factor) {
    this.view.zoom(factor);
    this.fitted = false;
    this.changed();
  }

  fit() {
    this.fitted = true;
    byId("follow").checked = false;
    this.changed();
  }

  trackAt([x, y]) {
    const boxed = this.run.inImage && boxedTrackAt(this.view, this.moment?.states ?? [], [x, y]);
    if (boxed) return boxed;
    let [nearest, least] = [null, Infinity];
    for (const state of this.moment?.states ?? []) {
      const distance = Math.hypot(this.view.x(state.x) - x, this.view.y(state.y) - y);
      const within = distance < reachOf(state) * this.view.scale + 14;
      if (within && distance < least) [nearest, least] = [state.track, distance];
    }
    return nearest;
  }

  drawLegend() {
    for (const layer of this.layers) layer.sample(new Pen(layer.swatch));
  }

  draw(moment) {
    const { view, run, choice } = this;
    view.measure();
    if (this.fitted) view.fit(this.bounds, view.width < 500 ? 20 : 44);
    const from = this.fitted || !this.moment ? [0, 0] : this.anchor(this.moment.frame);
    view.centre = view.centre.map((at, axis) => at + this.anchor(moment.frame)[axis] - from[axis]);
    this.moment = moment;
    const selected = stateOf(choice.selected, moment.frame);
    if (selected && byId("follow").checked) view.centre = [selected.x, selected.y];
    if (this.pointer) choice.hovered = this.trackAt(this.pointer);

    const pen = new Pen(view.canvas);
    const labelGrid = this.drawGrid(pen);
    for (const layer of this.shown()) layer.draw(pen, view, moment, run);
    if (choice.selected) drawPath(pen, view, choice.selected, 1.3, 0.6);
    for (const state of [selected, stateOf(choice.hovered, moment.frame)]) {
      if (!state) continue;
      const ring = Math.max(reachOf(state) * view.scale, 4) + 7;
      pen.begin().ellipse(...onScreen(view, state), ring);
      if (run.inImage && boxOf(state)) drawBox(pen, view, state, 4);
      else pen.stroke(colours.ink, 1, 0.6);
    }
    labelGrid();

    view.showScale(byId("scale"), run.unit, 50);
    view.canvas.classList.toggle("pointing", Boolean(this.pointer && choice.hovered));
    const decimals = decimalsOf(1 / view.scale);
    const under = this.pointer && view.ground(...this.pointer).map((at) => fixed(at, decimals));
    byId("pointer").textContent = under ? `${under.join(", ")} ${run.unit}` : "";
    byId("status").textContent = describeMoment(moment, run);
  }

  /** Draws the lines, and returns a function that draws their labels over the layers. */
  drawGrid(pen) {
    const { view } = this;
    const step = roundStep((Math.max(...view.centre.map(Math.abs)) > 1e4 ? 90 : 60) / view.scale);
    const corners = [view.ground(0, 0), view.ground(view.width, view.height)];
    const [xs, ys] = [0, 1].map((axis) => {
      const [low, high] = corners.map((corner) => corner[axis] / step).sort((a, b) => a - b);
      const length = Math.min(Math.floor(high) - Math.floor(low), 100);
      return Array.from({ length }, (_, i) => (Math.floor(low) + 1 + i) * step);
    });
    pen.begin();
    for (const x of xs) pen.line([view.x(x), 0], [view.x(x), view.height]);
    for (const y of ys) pen.line([0, view.y(y)], [view.width, view.y(y)]);
    pen.stroke(colours.grid);
    const label = (value, x, y, align) =>
      pen.text(fixed(value, decimalsOf(step)), x, y, colours.quiet, {
        align,
        halo: colours.ground,
      });
    const inside = (at, side) => at > 24 && at < side - 24;
    return () => {
      for (const x of xs) if (inside(view.x(x), view.width)) label(x, view.x(x), view.height - 9);
      for (const y of ys) if (inside(view.y(y), view.height)) label(y, 6, view.y(y), "left");
    };
  }
}

function describeMoment({ frame, states, command, vehicle, groundMap }, run) {
  const coasting = states.filter((state) => !state.seen).length;
  const parts = [`Frame ${whole(frame.serial + 1)}`, counted(states.length, "track")];
  if (coasting) parts.push(`${coasting} coasting`);
  const plan = [];
  if (command) {
    const target = Number.isFinite(command.target) ? `, track ${command.target}` : "";
    plan.push(`Planner: ${command.mode}${target}`);
    plan.push(`pan ${degrees(command.pan)}, tilt ${degrees(command.tilt)}`);
    if (command.zoom !== 1) plan.push(`zoom ${fixed(command.zoom, 1)}×`);
  }
  if (vehicle) plan.push(`${fixed(vehicle.z, 0)} m up, ${fixed(vehicle.speed, 1)} ${run.unit}/s`);
  if (groundMap) parts.push(describeGroundMap(groundMap, run));
  return [parts, plan, [command?.reason]]
    .map((line) => line.join(" · "))
    .filter(Boolean)
    .join("\n");
}
