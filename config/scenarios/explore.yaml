# A multirotor surveys the middle of a town. Each place needs views from several directions before
# its position is known in three dimensions, and the buildings hide some from most sides.
format_version: 1
preset: vehicles
duration: 600.0  # Half of a battery.
cutoff: 20.0
map:
  file: town
  size: 700.0
  footpaths: false
scene:
  state_rate: 10.0  # Usual for an autopilot's telemetry.
  camera:
    mount: uav
    output: boxes
    position: [-150, -150, 100]  # Over a corner of the area, below the usual ceiling of 120 m.
    yaw: 0.0
    aim: [-120, -140]
    rate: 5.0
    field_of_view: 0.349  # 20° over 320 pixels, as in P. Skoglar's thesis.
    pointing_noise: 0.004
gimbal:
  endless_pan: true
  max_rate: 1.5  # About 90° a second.
  delay: 0.1  # Serial link and servo loop.
vehicle:
  speed: 10.0  # A usual survey speed.
  min_speed: 0.0  # 10 makes it an aeroplane.
  max_turn_rate: 0.5  # 5 m/s² sideways, a lean of 27°.
planner:
  mode: explore
  area: -150 -150 150 -150 150 150 -150 150  # Nine hectares: a few blocks, and the streets between.
  rate: 5.0  # A command for each image.
lawnmower:  # For comparison, with planner.mode=lawnmower.
  tilt: -1.45  # Its quickest here: little is hidden, and the run-up to each lane is short.
