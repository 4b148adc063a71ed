// Colours, and a pen for the shapes that the map, the legend and the charts share.

const TURN = 2 * Math.PI;
const colours = {};

function readColours() {
  const style = getComputedStyle(document.documentElement);
  const names =
    "card ground line grid ink quiet accent warning scenery scanner camera plan tracks " +
    "road building search information";
  for (const name of names.split(" ")) colours[name] = style.getPropertyValue(`--${name}`).trim();
  colours.tracks = colours.tracks.split(" ");
}

const colourOf = (track) => colours.tracks[track.order % colours.tracks.length];

/** Shapes add to one path, which fill and stroke then use. All in screen pixels. */
class Pen {
  constructor(canvas) {
    this.context = freshContext(canvas);
  }

  begin() {
    this.context.beginPath();
    return this;
  }

  line(...points) {
    points.forEach(([x, y], i) => (i ? this.context.lineTo(x, y) : this.context.moveTo(x, y)));
    return this;
  }

  polygon(points) {
    this.line(...points).context.closePath();
    return this;
  }

  box(x, y, width, height) {
    this.context.rect(x, y, width, height);
    return this;
  }

  ellipse(x, y, major, minor = major, angle = 0) {
    this.context.moveTo(x + major * Math.cos(angle), y + major * Math.sin(angle));
    this.context.ellipse(x, y, major, minor, angle, 0, TURN);
    return this;
  }

  fill(colour, opacity = 1, rule = "nonzero") {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: opacity }).fill(rule);
    return this;
  }

  stroke(colour, width = 1, opacity = 1, dashes = []) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
    this.context.setLineDash(dashes);
    this.context.stroke();
    return this;
  }

  /** `halo` is a colour drawn round the letters, to keep them legible over other marks. */
  text(words, x, y, colour, { align = "center", bold = false, halo = null } = {}) {
    const font = `${bold ? "700 12px" : "11px"} system-ui, sans-serif`;
    const { context } = this;
    Object.assign(context, { font, textAlign: align, textBaseline: "middle", globalAlpha: 1 });
    if (halo) {
      context.setLineDash([]);
      Object.assign(context, { strokeStyle: halo, lineWidth: 3.5 }).strokeText(words, x, y);
    }
    Object.assign(context, { fillStyle: colour }).fillText(words, x, y);
    return this;
  }
}

/** A line through screen points that fades towards its start. */
function drawFading(pen, points, colour) {
  const pieces = 6;
  pen.context.lineCap = "butt";
  for (let piece = 0; piece < pieces; piece++) {
    const [from, to] = [piece, piece + 1].map((k) =>
      Math.floor((k * (points.length - 1)) / pieces),
    );
    pen.begin().line(...points.slice(from, to + 1));
    pen.stroke(colour, 2, (0.8 * (piece + 1)) / pieces);
  }
  pen.context.lineCap = "round";
}

/** Marks of a fixed size on the screen. */
const marks = {
  truth(pen, x, y) {
    pen.begin().line([x - 3.5, y - 3.5], [x + 3.5, y + 3.5]);
    pen.line([x - 3.5, y + 3.5], [x + 3.5, y - 3.5]).stroke(colours.ink, 1.3);
  },

  sensor(pen, x, y, colour) {
    pen.begin().polygon([
      [x - 6, y],
      [x, y - 6],
      [x + 6, y],
      [x, y + 6],
    ]);
    pen.stroke(colours.ground, 3).fill(colour);
  },

  aim(pen, x, y, size = 13) {
    pen.begin();
    for (const [dx, dy] of [
      [1, 0],
      [0, 1],
      [-1, 0],
      [0, -1],
    ]) {
      pen.line([x + dx * size * 0.55, y + dy * size * 0.55], [x + dx * size, y + dy * size]);
    }
    pen.stroke(colours.camera, 2);
  },

  vehicle(pen, x, y, heading, size = 11) {
    const at = (angle, fraction) => [
      x + fraction * size * Math.cos(heading + angle),
      y + fraction * size * Math.sin(heading + angle),
    ];
    pen.begin().polygon([at(0, 1.1), at(2.4, 1), at(Math.PI, 0.35), at(-2.4, 1)]);
    pen.stroke(colours.ground, 3).fill(colours.plan);
  },

  arrow(pen, from, to, colour) {
    const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
    const barb = (side) => [to[0] - 5 * Math.cos(angle + side), to[1] - 5 * Math.sin(angle + side)];
    pen.begin().line(from, to).line(barb(0.5), to, barb(-0.5)).stroke(colour, 1.3);
  },
};
