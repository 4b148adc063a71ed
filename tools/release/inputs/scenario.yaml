# Two people in a room. A scanner sees them, and so does a detector behind a camera on a mast.
format_version: 1
preset: people
duration: 4.0
cutoff: 0.8
scene:
  walls: [[-4, -1, -4, 5], [-4, 5, 4, 5], [4, 5, 4, -1]]
  pillars: [[2.5, 4, 0.3]]
  state_rate: 5.0
  targets:
    routes: [[[-2.5, 2], [3, 2]], [[2, 3.2], [-3, 3.6]]]
    speed: 1.0
    jitter: 0.1
  scanner: {enabled: true, yaw: 1.5708, beams: 181, field_of_view: 3.0, rate: 5.0}
  camera:
    mount: mast
    output: boxes
    position: [0, -4, 6]
    yaw: 1.5708
    aim: [0, 2.5]
    rate: 2.5
gimbal:
  max_zoom: 1.5
planner:
  rate: 2.5
