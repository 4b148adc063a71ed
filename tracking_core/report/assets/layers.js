// The layers of the map, from the bottom up. Each has:
//   name, help   for the legend
//   exists(run)  whether the run has any; all runs if absent
//   off(run)     whether it starts switched off
//   close        whether the close-up of a track shows it
//   draw(pen, view, moment, run)
//   sample(pen)  its mark in the legend, 22 by 18 pixels

/** Standard deviations that hold 95% of a Gaussian in the plane. */
const NINETY_FIVE = 2.448;

const hasTracks = (run) => run.tracks.size > 0;
/** Over a camera's image the boxes say enough, and more would hide the targets. */
const inImage = (run) => run.inImage;
const anyFrame = (field) => (run) => run.frames.some((frame) => frame[field].length);
const onScreen = (view, { x, y }) => [view.x(x), view.y(y)];
const sensorColour = (sensor) => (sensor.kind === "camera" ? colours.camera : colours.scanner);
const dotSize = (view, run) =>
  view.close ? 2 : clamp(view.scale * (run.data.pixels ? 0.5 : 0.012), 1.3, 2.4);

function outlinePoints(view, state, radii) {
  return Array.from(radii, (radius, j) => {
    const angle = (TURN * j) / radii.length;
    return [view.x(state.x + radius * Math.cos(angle)), view.y(state.y + radius * Math.sin(angle))];
  });
}

/** The track, if any, on which a cluster centred at (x, y) lies. */
function trackUnder(states, x, y, major) {
  let [nearest, least] = [null, Infinity];
  for (const state of states) {
    const distance = (state.x - x) ** 2 + (state.y - y) ** 2;
    if (distance < least) [nearest, least] = [state, distance];
  }
  if (!nearest) return null;
  const reach = 1.5 * reachOf(nearest) + 3 * (nearest.major + major);
  return Math.sqrt(least) <= reach ? nearest.track : null;
}

function clusterColours(reading) {
  reading.owners ??= rowsOf(reading.clusters, 5).map(([x, y, major]) =>
    trackUnder(reading.states, x, y, major),
  );
  return reading.owners.map((track) => (track ? colourOf(track) : colours.ink));
}

function drawBody(pen, view, state) {
  const colour = colourOf(state.track);
  const [x, y] = onScreen(view, state);
  // An outline too small to see, or a point target, becomes a ring.
  if (reachOf(state) * view.scale < 4) pen.begin().ellipse(x, y, 4);
  else pen.begin().polygon(outlinePoints(view, state, outlineOf(state).radii));
  if (state.seen) pen.fill(colour, 0.14).stroke(colour, 1.6);
  else pen.stroke(colour, 1.6, 0.9, [1.5, 3.5]);
}

function drawTrail(pen, view, state, span) {
  const { states } = state.track;
  const first = lastUpTo(states, state.frame.time - span, (other) => other.frame.time) + 1;
  const points = states.slice(first, state.age + 1).map((other) => onScreen(view, other));
  drawFading(pen, points, colourOf(state.track));
}

function drawPath(pen, view, track, width, opacity) {
  pen.begin().line(...track.states.map((state) => onScreen(view, state)));
  pen.stroke(colourOf(track), width, opacity);
}

const LAYERS = [
  ...GROUND_LAYERS,
  {
    name: "Video",
    help: "The camera's images: under the map if that is in pixels, and else beside it",
    exists: (run) => (run.inImage ? run.backdrops : run.cameras).length > 0,
    // Boxes on a blank ground are not worth half of a street map.
    off: (run) => !run.data.pictures.length && run.ground.roads.length > 0,
    close: true,
    draw(pen, view, { backdrop }) {
      if (backdrop) drawPicture(pen, view, backdrop);
    },
    sample(pen) {
      pen.begin().box(2, 3, 18, 12).fill(colours.quiet, 0.25).stroke(colours.quiet);
      pen.begin().line([9, 6], [14, 9], [9, 12]).fill(colours.quiet);
    },
  },
  {
    name: "Footprints",
    help: "The ground that each sensor watches: blue for a scanner, amber for a camera",
    exists: anyFrame("footprint"),
    draw(pen, view, { readings }, run) {
      for (const { sensor, footprint, origin } of readings) {
        const [corners, colour] = [project(view, footprint), sensorColour(sensor)];
        pen.begin().polygon(corners);
        if (run.data.pixels) pen.stroke(colours.quiet, 1);
        else if (sensor.kind !== "camera") pen.fill(colour, 0.1);
        else if (corners.length) {
          pen.fill(colour, 0.13).stroke(colour, 1.3, 0.9).begin();
          for (let k = 0; k < 4; k++) {
            const corner = corners[Math.floor((k * corners.length) / 4)];
            pen.line([view.x(origin[0]), view.y(origin[1])], corner);
          }
          pen.stroke(colour, 1, 0.3);
        }
      }
    },
    sample(pen) {
      pen
        .begin()
        .polygon([
          [1, 9],
          [11, 2],
          [11, 16],
        ])
        .fill(colours.scanner, 0.4);
      pen.begin().box(13, 4, 8, 10).fill(colours.camera, 0.2).stroke(colours.camera);
    },
  },
  {
    name: "Scenery",
    help: "Returns taken for background",
    exists: anyFrame("scenery"),
    close: true,
    draw(pen, view, { scenes }) {
      pen.begin();
      for (const { scenery } of scenes) {
        for (const [x, y] of project(view, scenery)) pen.box(x - 1, y - 1, 2, 2);
      }
      pen.fill(colours.scenery, 0.8);
    },
    sample(pen) {
      pen.begin().line([3, 14], [3, 5], [20, 5]).stroke(colours.scenery, 2, 0.8, [0.1, 3.5]);
    },
  },
  {
    name: "Whole paths",
    help: "Where every track went, from the start of the run to its end",
    exists: hasTracks,
    off: (run) => run.inImage || run.tracks.size > 8 || run.duration > 40,
    draw(pen, view, moment, run) {
      for (const track of run.tracks.values()) drawPath(pen, view, track, 1, 0.3);
    },
    sample(pen) {
      pen.begin().line([1, 14], [8, 5], [14, 12], [21, 4]).stroke(colours.tracks[0], 1, 0.5);
    },
  },
  {
    name: "Trails",
    help: "Each track's recent past",
    exists: hasTracks,
    draw(pen, view, { states }, run) {
      for (const state of states) drawTrail(pen, view, state, run.trailTime());
    },
    sample(pen) {
      pen.begin().line([2, 14], [10, 11]).stroke(colours.tracks[0], 2, 0.3);
      pen.begin().line([10, 11], [20, 4]).stroke(colours.tracks[0], 2, 0.8);
    },
  },
  {
    name: "Position, 95%",
    help: "The ellipse that holds a track's centre with probability 0.95",
    exists: hasTracks,
    off: (run) => run.inImage || anyFrame("particles")(run),
    close: true,
    draw(pen, view, { states }) {
      for (const state of states) {
        const axes = [state.major, state.minor].map((sigma) => NINETY_FIVE * sigma * view.scale);
        pen.begin().ellipse(...onScreen(view, state), ...axes, state.angle * view.ySign);
        pen.fill(colourOf(state.track), 0.06).stroke(colourOf(state.track), 0.8, 0.8);
      }
    },
    sample(pen) {
      pen.begin().ellipse(11, 9, 9, 5, -0.4).fill(colours.tracks[0], 0.06);
      pen.stroke(colours.tracks[0], 0.8);
    },
  },
  {
    name: "Particles",
    help: "Equally likely places of each target. On roads they split at junctions",
    exists: anyFrame("particles"),
    off: inImage,
    close: true,
    draw(pen, view, { states }) {
      for (const state of states) {
        pen.begin();
        for (const [dx, dy] of rowsOf(particlesOf(state), 2)) {
          pen.ellipse(view.x(state.x + dx), view.y(state.y + dy), 1.5);
        }
        pen.fill(colourOf(state.track), 0.8);
      }
    },
    sample(pen) {
      pen.begin();
      for (const x of [3, 7, 11, 15, 19]) pen.ellipse(x, 13, 1.5);
      pen.ellipse(11, 9, 1.5).ellipse(11, 4, 1.5).fill(colours.tracks[0], 0.8);
    },
  },
  {
    name: "Outline ±1σ",
    help: "One standard deviation either side of the outline: wide where it has not been seen",
    exists: (run) => run.frames.some((frame) => frame.radiiSigma.some((sigma) => sigma > 0)),
    off: inImage,
    close: true,
    draw(pen, view, { states }) {
      for (const state of states) {
        const { radii, sigmas } = outlineOf(state);
        pen.begin();
        for (const side of [1, -1]) {
          const edge = radii.map((radius, j) => Math.max(radius + side * sigmas[j], 0));
          pen.polygon(outlinePoints(view, state, edge));
        }
        pen.fill(colourOf(state.track), state.seen ? 0.2 : 0.1, "evenodd");
      }
    },
    sample(pen) {
      pen.begin().ellipse(11, 9, 8.5).ellipse(10, 9, 4).fill(colours.tracks[0], 0.3, "evenodd");
    },
  },
  {
    name: "Seen tracks",
    help: "The learned outline of each track that a sensor detects",
    exists: hasTracks,
    off: inImage,
    close: true,
    draw(pen, view, { states }) {
      for (const state of states) if (state.seen) drawBody(pen, view, state);
    },
    sample(pen) {
      pen.begin().ellipse(11, 9, 6).fill(colours.tracks[0], 0.14).stroke(colours.tracks[0], 1.6);
    },
  },
  {
    name: "Coasting",
    help: "Tracks that no sensor detects at this moment, carried on by their motion model",
    exists: hasTracks,
    off: inImage,
    close: true,
    draw(pen, view, { states }) {
      for (const state of states) if (!state.seen) drawBody(pen, view, state);
    },
    sample(pen) {
      pen.begin().ellipse(11, 9, 6).stroke(colours.tracks[0], 1.6, 0.9, [1.5, 3.5]);
    },
  },
  {
    name: "Oriented boxes",
    help: "Each track's length, width and yaw, from a detector's 3D boxes. A line marks the front",
    exists: (run) => run.hasBoxes,
    close: true,
    draw(pen, view, { states }, run) {
      for (const state of states) {
        const { x, y, length, width, yaw } = attributesOf(state, run);
        if (!Number.isFinite(length + width + yaw)) continue;
        const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
        const corner = (along, across) => [
          view.x(x + (along * length * cos - across * width * sin) / 2),
          view.y(y + (along * length * sin + across * width * cos) / 2),
        ];
        pen.begin().polygon([corner(1, 1), corner(-1, 1), corner(-1, -1), corner(1, -1)]);
        pen.line(corner(0.5, 0), corner(1, 0));
        pen.stroke(colourOf(state.track), 1.4, 1, state.seen ? [] : [1.5, 3.5]);
      }
    },
    sample: (pen) => pen.begin().box(3, 5, 16, 8).stroke(colours.tracks[0], 1.4),
  },
  {
    name: "Boxes",
    help: "Where the image shows each track, as in mot.txt: dashed while it coasts",
    exists: (run) => run.inImage && hasTracks(run),
    close: true,
    draw(pen, view, { states }) {
      for (const state of states) drawBox(pen, view, state);
    },
    sample: (pen) => pen.begin().box(7, 2, 8, 14).stroke(colours.tracks[0], 1.6),
  },
  {
    name: "Clusters",
    help: "How the points were grouped: two standard deviations of each cluster",
    exists: anyFrame("clusters"),
    off: () => true,
    close: true,
    draw(pen, view, { readings }) {
      pen.begin();
      for (const { clusters } of readings) {
        for (const [x, y, major, minor, angle] of rowsOf(clusters, 5)) {
          const axes = [major, minor].map((sigma) => 2 * sigma * view.scale);
          pen.ellipse(view.x(x), view.y(y), ...axes, angle * view.ySign);
        }
      }
      pen.stroke(colours.ink, 0.8, 0.7);
    },
    sample(pen) {
      pen.begin().ellipse(6, 10, 5, 3, 1).ellipse(16, 8, 5, 3, 2).stroke(colours.ink, 0.8, 0.7);
    },
  },
  {
    name: "Points",
    help: "Foreground. A cluster takes the colour of the track it lies on; loose points are faint",
    exists: anyFrame("points"),
    off: inImage,
    close: true,
    draw(pen, view, { readings }, run) {
      const size = dotSize(view, run);
      for (const reading of readings) {
        const palette = clusterColours(reading);
        for (const [x, y, label] of rowsOf(reading.points, 3)) {
          pen.begin().ellipse(view.x(x), view.y(y), size);
          pen.fill(palette[label] ?? colours.ink, palette[label] ? 1 : 0.35);
        }
      }
    },
    sample(pen) {
      [
        [3, 12],
        [6, 7],
        [10, 5],
        [16, 13],
        [19, 9],
      ].forEach(([x, y], i) => {
        pen
          .begin()
          .ellipse(x, y, 1.6)
          .fill(colours.tracks[i < 3 ? 0 : 1]);
      });
    },
  },
  {
    name: "Velocity",
    help: "Where each track would be in half a second; shortened to fit the close-up",
    exists: hasTracks,
    off: inImage,
    close: true,
    draw(pen, view, { states }) {
      for (const state of states) {
        const pixelsPerSecond = Math.hypot(state.vx, state.vy) * view.scale;
        if (!(pixelsPerSecond > 16)) continue;
        const room = view.close ? 0.45 * Math.min(view.width, view.height) : Infinity;
        const ahead = Math.min(0.5, room / pixelsPerSecond);
        const [x, y] = [state.x + ahead * state.vx, state.y + ahead * state.vy];
        const tip = onScreen(view, { x, y });
        marks.arrow(pen, onScreen(view, state), tip, colourOf(state.track));
      }
    },
    sample: (pen) => marks.arrow(pen, [3, 13], [19, 5], colours.tracks[0]),
  },
  {
    name: "Truth",
    help: "Where the targets really are",
    exists: (run) => run.truth.records.length > 0,
    close: true,
    draw(pen, view, { truth }) {
      for (const target of truth) marks.truth(pen, ...onScreen(view, target));
    },
    sample: (pen) => marks.truth(pen, 11, 9),
  },
  {
    name: "Planned path",
    help: "The flight that the planner intends",
    exists: (run) => run.commands.records.some((record) => record.path.length),
    draw(pen, view, { command }) {
      if (!command) return;
      pen
        .begin()
        .line(...project(view, command.path))
        .stroke(colours.plan, 1.8, 1, [5, 5]);
    },
    sample: (pen) => pen.begin().line([2, 13], [21, 5]).stroke(colours.plan, 1.8, 1, [4, 4]),
  },
  {
    name: "Aim point",
    help: "Where the planner points the camera",
    exists: (run) => run.commands.records.some((record) => record.aim.length),
    draw(pen, view, { command }) {
      if (command?.aim.length) marks.aim(pen, ...project(view, command.aim)[0]);
    },
    sample: (pen) => marks.aim(pen, 11, 9, 7),
  },
  {
    name: "Sensors",
    help: "Where each sensor is, and its topic",
    exists: (run) => !run.data.pixels && run.sensors.some(({ kind }) => kind !== "detections"),
    draw(pen, view, { readings }) {
      const labelled = [];
      for (const { sensor, origin } of readings) {
        if (sensor.kind === "detections") continue;
        const [x, y] = [view.x(origin[0]), view.y(origin[1])];
        const above = labelled.filter(([u, v]) => Math.abs(u - x) < 90 && Math.abs(v - y) < 14);
        const name = sensor.name.length > 28 ? `…${sensor.name.slice(-27)}` : sensor.name;
        marks.sensor(pen, x, y, sensorColour(sensor));
        pen.text(name, x, y + 18 + 13 * above.length, colours.quiet, { halo: colours.ground });
        labelled.push([x, y]);
      }
    },
    sample: (pen) => marks.sensor(pen, 11, 9, colours.scanner),
  },
  {
    name: "Vehicle",
    help: "The camera's carrier, and the way it has come",
    exists: (run) => run.vehicle.records.length > 0,
    draw(pen, view, { vehicle }, run) {
      if (!vehicle) return;
      const flown = run.vehicle.records.slice(Math.max(vehicle.index - 600, 0), vehicle.index + 1);
      pen.begin().line(...flown.map(({ pose }) => [view.x(pose[0]), view.y(pose[1])]));
      pen.stroke(colours.plan, 1.4, 0.45);
      marks.vehicle(pen, ...onScreen(view, vehicle), vehicle.yaw * view.ySign);
    },
    sample: (pen) => marks.vehicle(pen, 11, 9, -0.5, 8),
  },
  {
    name: "Ids",
    help: "Each track's id and any class, as in tracks.csv",
    exists: hasTracks,
    draw(pen, view, { states }, run) {
      for (const state of states) {
        if (run.inImage && boxOf(state)) {
          drawTab(pen, view, state, run);
          continue;
        }
        const [x, y] = onScreen(view, state);
        const { radii } = outlineOf(state);
        const upRight = radii[Math.floor(radii.length * (run.data.pixels ? 7 / 8 : 1 / 8))] || 0;
        const offset = 0.75 * Math.max(upRight * view.scale, 4) + 4;
        const style = { align: "left", bold: true, halo: colours.ground };
        pen.text(titleOf(state, run), x + offset, y - offset - 2, colourOf(state.track), style);
      }
    },
    sample: (pen) => pen.text("7", 11, 10, colours.tracks[0], { bold: true }),
  },
];
