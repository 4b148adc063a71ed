// The cameras' pictures, the boxes drawn over them, and the panel that shows both beside the map.

/** How far a footprint's corner may move, as a fraction of its range, in a camera that holds still. */
const STILL = 0.02;

/** Loads one picture at a time. `shown` is the latest that is ready: { frame, image }. */
class Projector {
  constructor(changed) {
    Object.assign(this, { changed, shown: null, busy: false });
  }

  /** Ask for a frame. Until it is ready, an earlier one stays, to be drawn with its own boxes. */
  want(frame) {
    if (this.busy || frame === this.shown?.frame) return;
    if (!frame?.picture) {
      this.shown = frame && { frame };
      return;
    }
    const image = new Image();
    image.onload = image.onerror = () => {
      Object.assign(this, { shown: { frame, image }, busy: false });
      this.changed();
    };
    this.busy = true;
    image.src = `data:image/jpeg;base64,${frame.picture.jpeg}`;
  }
}

/** The edges of a frame's image, in pixels. Without a picture, those of all its camera's boxes. */
function imageBounds({ picture, sensor }) {
  if (picture) return [-0.5, -0.5, picture.width - 0.5, picture.height - 0.5];
  const boxes = () => sensor.kept.flatMap((frame) => frame.states.map(boxOf).filter(Boolean));
  sensor.bounds ??= boxes().reduce(
    (all, box) => all.map((edge, i) => (i < 2 ? Math.min : Math.max)(edge, box[i])),
    [0, 0, 1, 1],
  );
  return sensor.bounds;
}

/** Edges as left, top, width and height on the screen. */
const screenBox = (view, [left, top, right, bottom]) => [
  view.x(left),
  view.y(top),
  (right - left) * view.scale,
  (bottom - top) * view.scale,
];

function drawPicture(pen, view, { frame, image }) {
  pen.context.globalAlpha = 1;
  if (image?.naturalWidth) pen.context.drawImage(image, ...screenBox(view, imageBounds(frame)));
}

/** Dashed while the track coasts. The pale edge keeps it legible over any picture. */
function drawBox(pen, view, state, width = 1.8) {
  const box = boxOf(state);
  if (!box) return;
  const dashes = state.seen ? [] : [3, 6];
  pen.begin().box(...screenBox(view, box));
  pen.stroke(colours.ground, width + 1.6, 0.6, dashes);
  pen.stroke(colourOf(state.track), width, 1, dashes);
}

/** The id and class, on a tab above the box but inside the canvas: filled while the track is seen. */
function drawTab(pen, view, state, run) {
  const box = boxOf(state);
  if (!box) return;
  const [left, top, across, down] = screenBox(view, box);
  if (left > view.width || top > view.height || left + across < 0 || top + down < 0) return;
  const [words, colour] = [titleOf(state, run), colourOf(state.track)];
  const [ground, ink] = state.seen ? [colour, colours.ground] : [colours.ground, colour];
  const width = 7.5 * words.length + 6;
  const [x, y] = [clamp(left - 1, 0, view.width - width), Math.max(top - 15, 0)];
  pen.begin().box(x, y, width, 14);
  pen.fill(ground).text(words, x + width / 2, y + 7.5, ink, { bold: true });
}

/** The track with the smallest box round a screen point, if any. */
function boxedTrackAt(view, states, point) {
  let [best, least] = [null, Infinity];
  for (const state of states.filter(boxOf)) {
    const [x, y, width, height] = screenBox(view, boxOf(state));
    const away = Math.max(x - point[0], point[0] - x - width, y - point[1], point[1] - y - height);
    if (away < 4 && width * height < least) [best, least] = [state.track, width * height];
  }
  return best;
}

/** Whether the ground lies in the same place in the images of two frames. */
function sameView({ footprint, origin }, other) {
  const near = ([x, y], i) =>
    Math.hypot(x - other.footprint[2 * i], y - other.footprint[2 * i + 1]) <=
    STILL * Math.hypot(x - origin[0], y - origin[1], origin[2]);
  return footprint.length === other.footprint.length && rowsOf(footprint, 2).every(near);
}

/** The feet of each track's recent boxes, as far back as the camera has held still. */
function drawBoxTrails(pen, view, frame, span) {
  const { kept } = frame.sensor;
  const trails = new Map(frame.states.filter(boxOf).map(({ track }) => [track, []]));
  for (let i = lastUpTo(kept, frame.index, (other) => other.index); i >= 0; i--) {
    if (frame.time - kept[i].time > span || !sameView(frame, kept[i])) break;
    for (const state of kept[i].states) {
      const box = boxOf(state);
      if (box) trails.get(state.track)?.push([view.x((box[0] + box[2]) / 2), view.y(box[3])]);
    }
  }
  for (const [track, points] of trails) drawFading(pen, points.reverse(), colourOf(track));
}

/** One camera's view of a run on the ground. It shares `choice` with the map. */
class VideoPanel {
  constructor(run, choice, changed) {
    Object.assign(this, { run, choice, fitted: true, pointer: null });
    this.view = new Viewport(byId("video"), true);
    this.projector = new Projector(changed);
    const options = run.cameras.map(({ name }) => element("option", {}, name));
    Object.assign(byId("camera"), { onchange: changed, disabled: options.length < 2 });
    byId("camera").append(...options);
    watchGestures(this.view, {
      moved: () => {
        this.fitted = false;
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
    byId("fit").addEventListener("click", () => (this.fitted = true));
    byId("camera").addEventListener("change", () => (this.fitted = true));
  }

  trackAt(point) {
    return boxedTrackAt(this.view, this.projector.shown?.frame.states ?? [], point);
  }

  /** Comes before the map is drawn, which needs its own size and the track under the pointer. */
  prepare(index, open) {
    byId("video-panel").hidden = !open;
    if (!open) return;
    this.projector.want(latestOf(this.run.cameras[byId("camera").selectedIndex].shots, index));
    if (this.pointer) this.choice.hovered = this.trackAt(this.pointer);
  }

  draw(moment, shows) {
    if (byId("video-panel").hidden) return;
    const { view, run, choice } = this;
    const { shown } = this.projector;
    view.measure();
    const pen = new Pen(view.canvas);
    byId("video-status").textContent = describeShot(shown?.frame, moment.frame);
    if (!shown) return;
    const { frame } = shown;
    if (this.fitted) view.fit(imageBounds(frame), frame.picture ? 0 : 16);
    drawPicture(pen, view, shown);
    if (shows("Trails")) drawBoxTrails(pen, view, frame, run.trailTime());
    const states = frame.states.filter(({ seen }) => shows(seen ? "Seen tracks" : "Coasting"));
    for (const state of states) drawBox(pen, view, state, isChosen(choice, state) ? 4 : undefined);
    if (shows("Ids")) for (const state of frame.states) drawTab(pen, view, state, run);
    view.canvas.classList.toggle("pointing", Boolean(this.pointer && choice.hovered));
  }
}

const isChosen = ({ selected, hovered }, { track }) => track === selected || track === hovered;

function describeShot(shot, now) {
  if (!shot) return "No image yet";
  const parts = [`Frame ${whole(shot.serial + 1)}`];
  const age = now.time - shot.time;
  if (age > Math.max(2 * shot.sensor.step, 0.3)) parts.push(`${fixed(age, 1)} s earlier`);
  if (!shot.picture) parts.push("boxes only");
  return parts.join(" · ");
}
