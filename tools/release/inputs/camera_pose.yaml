# The camera of made_up.py, as a user would write it down.
format_version: 1
size: [640, 480]
lens: {focal: 500, model: plumb_bob, distortion: [-0.1, 0, 0, 0, 0]}
pose: {position: [0, 0, 5], yaw: 0 deg, pitch: 30 deg, roll: 0 deg}
