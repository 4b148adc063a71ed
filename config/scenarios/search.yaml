# A small fixed-wing UAV looks for five cars in a town, and tries to keep track of them all.
# `--set map.file=FILE` swaps in a real map. The camera and the height follow P. Skoglar's thesis.
format_version: 1
preset: vehicles
duration: 600.0
cutoff: 20.0  # A track this near still tells which street to look in.
map:
  file: town  # About 700 m across, with 7 km of streets limited to 30 or 50 km/h.
  size: 700.0  # As much of a map file as the town covers.
  footpaths: false
scene:
  state_rate: 10.0  # Usual for an autopilot's telemetry.
  traffic:
    count: 5
  camera:
    mount: uav
    output: boxes
    position: [-300, -300, 100]  # It arrives at a corner, below the usual ceiling of 120 m.
    yaw: 0.785
    aim: [-230, -230]
    acceleration: 8.0  # More than the tightest turn needs.
    rate: 5.0  # What a neural detector manages on a small onboard computer.
    field_of_view: 0.349  # 20° over 320 pixels, as the thesis's thermal camera.
    pointing_noise: 0.004  # The bearing error in the thesis's field trial.
tracker:
  kind: particle_gnn
extent:  # Boxes from so far show no outline.
  harmonics: 8
  memory: 1.5
  roughness: 0.2
  angular: false
  heading: false
motion:
  model: road
gimbal:
  endless_pan: true  # A turret with a slip ring.
  max_rate: 1.5  # About 90° a second.
  delay: 0.1  # Serial link and servo loop.
  max_zoom: 2.0  # Down to 10°, the lens of the thesis's search example.
vehicle:
  speed: 20.0  # A hand-launched aeroplane's cruise.
  min_speed: 20.0  # 0 makes it a multirotor.
  max_turn_rate: 0.3  # A bank of 31°, and a radius of 67 m.
planner:
  rate: 5.0  # A command for each image.
  horizon: 16.0  # Two blocks of driving, and most of a turning circle.
  dwell: 0.4  # A detector needs no time to learn a background.
  tolerance: 18.6  # The thesis's α of 1/500 m⁻².
