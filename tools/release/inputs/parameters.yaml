# A ROS parameter file that names no version, and that another package's node shares.
/**:
  ros__parameters:
    preset: vehicles
    use_sim_time: true
    extent.radius: 0.9
    laser: {background: grid}
tracker:
  ros__parameters:
    out: runs/live
    extent: {radius: 1.5}
    input:
      topics: [front/scan]
      static_tf: ["0.2 0 0.4 0 0 0 base_link laser"]
    detections.sigma: 25e-2
planner:
  ros__parameters:
    planner.mode: off
lidar_driver:
  ros__parameters:
    port: 2112
