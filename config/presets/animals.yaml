# Animals that dart and turn, seen from above or at body height.
format_version: 1
extent:
  radius: 0.2
  size_range: 4.0
  legs: false
  memory: 0.5
motion:
  noise: 2.0
  speed: 1.5
  time: 0.5
  turn_rate: 2.0
camera:
  target_height: 0.0
  shadow: 1.0
  hold: 600.0
