# A UAV that cannot hover, a camera, and one walker 141 m away. Start, speed, height and lens follow
# the examples in P. Skoglar's thesis; the heading, turn rate and duration are this project's.
# Straight flight would need 14 s to cover that distance.
format_version: 1
duration: 15.0
cutoff: 5.0
scene:
  targets:
    # The shifts dwarf the route, so each seed walks its own way.
    routes: [[[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]]]
    jitter: 12.0
  camera:
    mount: uav
    position: [-100, -100, 50]
    yaw: 0.0
    aim: [0, 0]
    field_of_view: 0.349
    pointing_noise: 0.004
gimbal:
  endless_pan: true
vehicle:
  speed: 10.0
  min_speed: 10.0
planner:
  mode: localize
