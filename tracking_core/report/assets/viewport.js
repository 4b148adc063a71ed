// A canvas that looks at the ground, and the gestures that move it.

/** Size a canvas for the screen's density and clear it. Drawing is then in CSS pixels. */
function freshContext(canvas) {
  const ratio = window.devicePixelRatio || 1;
  const size = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * ratio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  context.lineJoin = context.lineCap = "round";
  return context;
}

/** Projects in double precision: the canvas's own transform would lose map coordinates. */
class Viewport {
  constructor(canvas, yDown) {
    this.canvas = canvas;
    this.ySign = yDown ? 1 : -1;
    this.centre = [0, 0];
    /** Screen pixels per unit on the ground. */
    this.scale = 1;
    this.measure();
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  x(groundX) {
    return this.width / 2 + (groundX - this.centre[0]) * this.scale;
  }

  y(groundY) {
    return this.height / 2 + (groundY - this.centre[1]) * this.scale * this.ySign;
  }

  ground(x, y) {
    return [
      this.centre[0] + (x - this.width / 2) / this.scale,
      this.centre[1] + ((y - this.height / 2) / this.scale) * this.ySign,
    ];
  }

  fit([left, low, right, high], margin) {
    this.centre = [(left + right) / 2, (low + high) / 2];
    const across = (pixels, span) => Math.max(pixels - 2 * margin, 1) / (span || 1);
    this.scale = Math.min(across(this.width, right - left), across(this.height, high - low));
  }

  pan(dx, dy) {
    this.centre = this.ground(this.width / 2 - dx, this.height / 2 - dy);
  }

  /** Magnify, keeping the ground under the screen point (x, y) in place. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [groundX, groundY] = this.ground(x, y);
    this.scale = clamp(this.scale * factor, 1e-6, 2e4);
    this.pan(x - this.x(groundX), y - this.y(groundY));
  }

  showScale(bar, unit, leastPixels) {
    const length = roundStep(leastPixels / this.scale);
    bar.style.width = `${length * this.scale}px`;
    bar.textContent = `${fixed(length, decimalsOf(length))} ${unit}`;
  }
}

/** Drag, pinch and wheel move `view`. `on` has moved(panned), hover(point or null), click(point). */
function watchGestures(view, on) {
  const { canvas } = view;
  const pressed = new Map();
  let travelled = 0;
  const place = (event) => [event.offsetX, event.offsetY];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, place(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), place(event)];
    if (!from) return on.hover(to);
    const other = [...pressed.values()].find((point) => point !== from);
    pressed.set(event.pointerId, to);
    travelled += apart(from, to);
    if (travelled < 5) return;
    if (other) view.zoom((apart(to, other) || 1) / (apart(from, other) || 1), ...other);
    else view.pan(to[0] - from[0], to[1] - from[1]);
    on.moved(!other);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled < 5) on.click(place(event));
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => on.hover(null));
  const turnWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    view.zoom(Math.exp(-clamp(pixels, -200, 200) / 400), ...place(event));
    on.moved(false);
  };
  canvas.addEventListener("wheel", turnWheel, { passive: false });
}
