# A scanner watches a yard, and a UAV searches it and flies to the least certain tracks.
format_version: 1
duration: 30.0
scene:
  walls: [[-11, 7, -11, -7], [-11, -7, 11, -7], [11, -7, 11, 7]]
  pillars: [[-3.5, -2.5, 0.5], [3.5, -2.5, 0.5]]
  height: 1.2
  targets:
    routes:
      - [[-8, -4], [7, -4.5], [7.5, 4], [-8, 4], [-8, -4]]
      - [[6, 0.5], [-7, 1], [-6, -4.5], [-1, -3.5], [6, 0.5]]
      - [[0, 5], [0.5, -4], [6, -4], [5, 2], [0, 5]]
      - [[-5, 2], [-2, 8], [4, 8], [1, 0], [-5, 2]]
  scanner:
    enabled: true
    route: [[0, -6.6]]
    yaw: 1.5708
  camera:
    mount: uav
    position: [-14, 12, 18]
    yaw: 0.0
    aim: [-2, 2]
    field_of_view: 0.6
gimbal:
  endless_pan: true
vehicle:
  speed: 3.0
  max_turn_rate: 0.6
planner:
  tolerance: 0.5
  dwell: 3.0
  search_tilt: -0.8
  area: "-11 -7 11 -7 11 9 -11 9"  # Else the camera would search the empty fields around.
