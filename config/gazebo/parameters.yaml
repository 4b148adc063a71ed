# The tracker and the planner in world.sdf, through bridge.yaml. A params_file overrides these.
/**:
  ros__parameters:
    fly: true
    input:
      static_tf:
        - "0 0 0 0 0 0 base_link gimbal_base"
        - "0 0 0 -1.5707963 0 -1.5707963 gimbal_head camera_optical"
    gimbal:
      driver: float64
      pan_joint: pan_joint
      tilt_joint: tilt_joint
      invert_tilt: true
      # Just inside the world's stops.
      endless_pan: false
      pan_min: -3.14
      pan_max: 3.14
      tilt_min: -1.57
      tilt_max: 0.0
      max_rate: 1.5
    vehicle:
      autopilot: body_twist
      speed: 3.0
      max_turn_rate: 0.6
      geofence: "-25 -20 25 -20 25 20 -25 20"
    planner:
      area: "-11 -7 11 -7 11 8 -11 8"
      tolerance: 0.5
      dwell: 3.0
