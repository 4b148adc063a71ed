format_version: 1
input:
  topics: []
  frame: ''
  static_tf: []
  wait: 1.0
  max_lateness: 0.25
  max_delay: 0.25
  jump: 1.0
laser:
  background: auto
  background_file: ''
  sigma: 0.02
  occlusion: 0.5
  random: 0.005
  invalid: auto
  absorb_after: 600.0
  find_standing: true
  cell: 0.1
  min_height: 0.15
  max_height: 1.8
camera:
  background: auto
  calibration: ''
  threshold: 4.0
  memory: 30.0
  hold: 0.0
  light_gain: 0.5
  shadow: 0.3
  polarity: any
  quantile: 0.5
  tophat_size: 0
  colour: 39 101 116 125 128 136
  mask: []
  megapixels: 1.1
  detail: 8.0
  pointing_sigma: 0.004
  target_height: 1.7
detections:
  kind: auto
  sigma: 0.1
  probability: 0.9
map:
  file: ''
  origin: []
  size: 0.0
  footpaths: true
  building_height: 8.0
tracker:
  kind: two_level
  feedback: true
  max_coast: 10.0
  max_error: 0.5
  lag: 0.0
  late_lag: 0.0
  max_tracks: 20000
  particles: 400
  max_unwatched: 90.0
  miss_trust: 0.95
  noise_dof: 10.0
lmb:
  assignments: 100
  components: 4
  births: 0.0
  max_birth: 0.95
mht:
  hypotheses: 20
  depth: 5
  false_confirmation: 0.05
  false_deletion: 0.001
  false_loss: 1.0e-06
mixture_particle:
  beams: 4.0
  max_spread: 10.0
pda:
  gate: 4.0
  pieces: 4
  merge: 0.3
extent:
  model: gp
  radius: 0.2
  size_range: 2.0
  legs: true
  harmonics: 4
  memory: 1.5
  roughness: 0.2
  angular: false
  heading: false
  symmetry: 0.9
motion:
  model: cv
  noise: 0.6
  speed: 1.2
  time: 1.0
  turn_rate: 0.6
gp:
  kernel: matern32
  window: 10
  interval: 0.2
  learning: online
bounded:
  walls: ''
  avoid: 0.04
  align: 0.3
jump:
  modes: []
  cue: none
  histories: 3
field:
  kind: velocity
  length: 0.0
  sigma: 0.0
  own_share: 1.0
  jitter: 0.0
  memory: 86400.0
  nodes: 500
  file: ''
road:
  speed_model: auto
  leave_rate: 0.05
  join_rate: 1.0
  attitude_bias: false
  attitude_sigma: 0.04
planner:
  mode: search_track
  area: ''
  rate: 2.5
  horizon: 6.0
  dwell: 2.0
  tolerance: 1.0
  search_tilt: -0.5
  timeout: 0.5
  rounds: 4
  time_budget: 0.03
search:
  targets: 3.0
  memory: 120.0
  cells: 1500
  hysteresis: 0.1
  detail: 16.0
  give_up: 60.0
  share_views: true
localize:
  method: estimate
  criterion: auto
  samples: 24
  particles: 120
  detail: 16.0
explore:
  ground: auto
  criterion: determinant
  accuracy: 1.0
  spacing: 6.0
  prior: 10.0
  prior_height: 0.0
  ageing: 0.0002
  memory: 0.0
  replan: 2.0
lawnmower:
  tilt: -1.05
  overlap: 0.1
gimbal:
  driver: joint_state
  base_frame: gimbal_base
  head_frame: gimbal_head
  pan_joint: pan
  tilt_joint: tilt
  zoom_joint: zoom
  invert_pan: false
  invert_tilt: false
  feedback_period: 0.0
  pan_min: -3.141592653589793
  pan_max: 3.141592653589793
  endless_pan: false
  tilt_min: -1.5707963267948966
  tilt_max: 0.0
  max_rate: 1.5
  max_zoom: 1.5
  zoom_rate: 2.0
  delay: 0.0
vehicle:
  autopilot: twist
  speed: 0.0
  min_speed: 0.0
  max_turn_rate: 0.5
  acceleration: 4.0
  geofence: ''
  stand_off: 0.0
  margin: 2.0
