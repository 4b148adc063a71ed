// One track from close by, with its numbers.

class Inspector {
  constructor(run, choice) {
    Object.assign(this, { run, choice, standIn: null, sizes: new Map() });
    this.view = new Viewport(byId("closeup"), run.data.pixels);
    this.view.close = true;
    byId("inspector").hidden = !hasTracks(run);
  }

  /** The track under the pointer, else the selected one, else one that will stay a while. */
  pick(frame) {
    if (!stateOf(this.standIn, frame)) {
      const worth = (state) => state.track.states.length * (state.seen ? 1 : 0.1);
      this.standIn = [...frame.states].sort((a, b) => worth(b) - worth(a))[0]?.track;
    }
    return this.choice.hovered ?? this.choice.selected ?? this.standIn;
  }

  /** Half the width to show: one value for a track's whole life, so that the picture is steady. */
  sizeOf(track) {
    if (!this.sizes.has(track)) {
      const size = (state) =>
        Math.max(1.7 * reachOf(state), 1.3 * NINETY_FIVE * state.major, 1.2 * this.reach(state));
      this.sizes.set(track, quantile(track.states.map(size), 0.6) || 1);
    }
    return this.sizes.get(track);
  }

  /** How far a state's box reaches from its position: an image's in the same pixels, or a 3D one. */
  reach(state) {
    const box = this.run.inImage && boxOf(state);
    if (!box) return 0.6 * attributesOf(state, this.run).length || 0;
    return Math.max(...box.map((edge, i) => Math.abs(edge - (i % 2 ? state.y : state.x))));
  }

  /** Returns the state that it shows, if the track is there at this moment. */
  draw(moment, layers) {
    const { run, view } = this;
    const track = this.pick(moment.frame);
    const state = stateOf(track, moment.frame);
    byId("track-name").textContent = track ? `Track ${track.id}` : "No track";
    byId("track-name").style.color = track ? colourOf(track) : "";
    byId("track-state").textContent = describeState(track, state, moment.frame);
    byId("track-facts").replaceChildren(...trackFacts(run, track, state));
    byId("closeup-scale").hidden = !state;
    view.measure();
    const pen = new Pen(view.canvas);
    if (!state) return null;
    const size = this.sizeOf(track);
    view.fit([state.x - size, state.y - size, state.x + size, state.y + size], 0);
    for (const layer of layers) if (layer.close) layer.draw(pen, view, moment, run);
    view.showScale(byId("closeup-scale"), run.unit, 30);
    return state;
  }
}

function describeState(track, state, frame) {
  if (!track) return "at this moment";
  if (!state) return frame.index < track.states[0].frame.index ? "not yet born" : "ended";
  return state.seen ? "seen" : `coasting for ${fixed(state.unseenFor, 1)} s`;
}

/** The outline's greatest and least width, over the directions of its radii. */
function outlineSize(state) {
  const { radii } = outlineOf(state);
  const widths = Array.from(radii, (_, k) => {
    const along = radii.map((radius, j) => radius * Math.cos((TURN * (j - k)) / radii.length));
    return Math.max(...along) - Math.min(...along);
  });
  return [Math.max(...widths), Math.min(...widths)];
}

function describeHeading({ frame, row }) {
  const heading = frame.headings[row];
  return Number.isFinite(heading) && `${fixed((360 * heading) / TURN, 0)}°`;
}

function describeMode({ data: { motionModes } }, { frame, row }) {
  const chances = frame.modes.subarray(row * motionModes.length, (row + 1) * motionModes.length);
  const best = Math.max(...chances);
  return `${motionModes[chances.indexOf(best)]}, ${fixed(100 * best, 0)}%`;
}

function trackFacts(run, track, state) {
  const { unit } = run;
  const place = (value) => fixed(value, run.data.pixels ? 1 : 2);
  const when = (end) => clockTime(track.states.at(end).frame.time, run.duration, 1);
  const sized = state && reachOf(state) > 0;
  const known = state ? attributesOf(state, run) : {};
  const lengths = (...values) =>
    values.every(Number.isFinite) && `${values.map(place).join(" × ")} ${unit}`;
  const facts = {
    ...(run.data.classes.length && {
      Class: known.label && `${known.label}, ${fixed(100 * known.probability, 0)}%`,
    }),
    Position: state && `${place(state.x)}, ${place(state.y)} ${unit}`,
    Uncertainty: state && `${brief(uncertaintyOf(state))} ${unit} rms`,
    Speed: state && `${brief(speedOf(state))} ${unit}/s`,
    Size: lengths(known.length, known.width) || (sized && lengths(...outlineSize(state))),
    ...(run.hasHeights && { Height: lengths(known.height) }),
    ...(run.hasGround && { "Ground z": lengths(known.groundZ) }),
    ...(run.headed && { Heading: state && describeHeading(state) }),
    ...(run.data.motionModes.length && { Mode: state && describeMode(run, state) }),
    Existence: state && fixed(state.existence, 3),
    Life: track && `${when(0)} to ${when(-1)}`,
  };
  return Object.entries(facts).map(([name, value]) => fact(name, value || "–"));
}
