# Written by `keepsight calibrate camera`, which replaces it unless lines are added.
format_version: 1
size: [640, 480]
lens:
  model: plumb_bob
  focal: [500.4302239523054, 500.4302239523054]
  centre: [319.5, 239.5]
  distortion: [-0.10019435369189672, 0.0, 0.0, 0.0, 0.0]
homography:  # from undistorted pixels to metres on the ground
  - [-5.617431678337661e-16, -0.010293932515270287, 11.38046211161385]
  - [-0.02058838158773747, 1.4851548476607214e-16, 6.577987917282102]
  - [-8.196567938756769e-17, 0.003566046390454813, 0.17535516109693278]
ground_pixel: [246.977, 372.226]
