# Ready-made detections of targets that have no size, about once a second.
format_version: 1
extent:
  model: point
  radius: 1.0
  legs: false
motion:
  noise: 0.3
  speed: 5.0
  time: 10.0
  turn_rate: 0.1
tracker:
  max_coast: 30.0
detections:
  sigma: 1.0
