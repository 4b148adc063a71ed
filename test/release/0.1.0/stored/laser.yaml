# Written by `keepsight calibrate laser`, which replaces it unless lines are added.
format_version: 1
laser:
  sigma: 0.015
  occlusion: 0.355
  random: 1.0e-06
