# Five people in a walled yard. A scanner at waist height watches from the south wall, and a
# camera on a mast in the north-east corner looks behind the pillars that shadow it.
format_version: 1
duration: 60.0
scene:
  walls: [[-10, -7, 10, -7], [10, -7, 10, 7], [10, 7, -10, 7], [-10, 7, -10, -7]]
  pillars: [[-3, -2, 0.4], [3, -2, 0.4], [-3, 2.5, 0.4], [3, 2.5, 0.4]]
  targets:
    routes:
      - [[-8, -4], [7, -4], [7, 4.5], [-8, 4.5], [-8, -4]]
      - [[6, 0.5], [0, 0], [-7, 0.5], [-6, -4.5], [-1, -3.5], [5.5, -3], [6, 0.5]]
      - [[0, 5], [0.5, -4.5], [5, -5], [5, 1], [0, 5]]
      - [[-6, 3], [-1, -0.5], [1.5, -3.5], [-5, -4], [-6, 3]]
      - [[5, 4], [-5, 5], [-5.5, -0.5], [1, 1], [5, 4]]
  scanner:
    enabled: true
    route: [[0, -6.6]]
    yaw: 1.5708
  camera:
    mount: mast
    position: [9.5, 6.5, 8]
    yaw: -2.5
    aim: [0, 0]
    field_of_view: 0.6
gimbal:
  pan_min: -1.2
  pan_max: 1.2
  max_zoom: 4.0
planner:
  tolerance: 0.5
