// The playhead, and the controls that move it.

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 64, 256];

class Player {
  /** `stops` gives the frames on which the playhead may rest. */
  constructor(run, stops, changed) {
    Object.assign(this, { run, stops, changed, playing: false, lastTick: null, request: 0 });
    this.goTo(openingFrame(run));
    const speed = byId("speed");
    speed.append(...SPEEDS.map((value) => element("option", { value }, `${value}×`)));
    // Real time, unless that would be a slide show.
    const step = usualStep(stops());
    speed.value = SPEEDS.find((value) => value >= 1 && step / value < 0.3) ?? SPEEDS.at(-1);
    byId("scrub").max = run.duration;
    byId("scrub").oninput = (event) => this.seek(event.target.valueAsNumber);
    byId("play").onclick = () => this.toggle();
    byId("back").onclick = () => this.step(-1);
    byId("forward").onclick = () => this.step(1);
  }

  /** The index of the stop that lies `ahead` stops from the last one up to frame `index`. */
  stopAt(index, ahead = 0) {
    const stops = this.stops();
    const place = lastUpTo(stops, index, (frame) => frame.index);
    return stops[clamp(place + ahead, 0, stops.length - 1)].index;
  }

  goTo(index) {
    this.index = this.stopAt(index);
    this.time = this.run.frames[this.index].time;
    this.changed();
  }

  seek(time) {
    this.time = clamp(time, 0, this.run.duration);
    this.index = this.stopAt(this.run.indexAt(this.time));
    this.changed();
  }

  step(frames) {
    if (this.playing) this.toggle();
    this.goTo(this.stopAt(this.index, frames));
  }

  changeSpeed(notches) {
    const speed = byId("speed");
    speed.selectedIndex = clamp(speed.selectedIndex + notches, 0, SPEEDS.length - 1);
  }

  toggle() {
    this.playing = !this.playing;
    this.lastTick = null;
    cancelAnimationFrame(this.request);
    if (this.playing && this.atEnd()) this.goTo(0);
    if (this.playing) this.request = requestAnimationFrame((now) => this.tick(now));
    byId("play").classList.toggle("playing", this.playing);
    byId("play").setAttribute("aria-label", this.playing ? "Pause" : "Play");
  }

  atEnd() {
    return this.index >= this.stopAt(Infinity);
  }

  tick(now) {
    // A hidden tab gets no ticks, and should not leap ahead on its return.
    const elapsed = Math.min((now - (this.lastTick ?? now)) / 1000, 0.5);
    this.lastTick = now;
    this.time = Math.min(this.time + elapsed * byId("speed").value, this.run.duration);
    if (this.stopAt(this.run.indexAt(this.time)) !== this.index) this.seek(this.time);
    if (this.atEnd()) this.toggle();
    else this.request = requestAnimationFrame((next) => this.tick(next));
  }

  show() {
    const { duration, frames } = this.run;
    const { time, stamp } = frames[this.index];
    const words = `${clockTime(time, duration, 2)} / ${clockTime(duration, duration, 2)}`;
    byId("clock").textContent = words;
    byId("clock").title = `Stamp ${stamp.toFixed(3)}`;
    byId("scrub").value = this.time;
    byId("scrub").setAttribute("aria-valuetext", words);
  }
}
