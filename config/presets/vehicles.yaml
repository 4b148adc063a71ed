# Anything on wheels, from model cars to buses.
format_version: 1
extent:
  radius: 1.2
  size_range: 8.0
  legs: false
  harmonics: 10
  memory: 60.0
  roughness: 0.08
  angular: true
  heading: true
motion:
  noise: 1.5
  speed: 10.0
  time: 5.0
  turn_rate: 0.6
tracker:
  max_coast: 20.0
  max_error: 5.0
camera:
  target_height: 1.5
  shadow: 1.0  # Grey paint and glass would pass for shadows.
detections:
  sigma: 0.5
