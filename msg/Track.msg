# One confirmed target, on the ground plane of the frame named in its TrackArray.

# Never reused while the tracker runs.
uint64 id

# Probability that the target is real.
float64 existence

geometry_msgs/Point position
geometry_msgs/Vector3 velocity

# Of (x, y, vx, vy), row by row.
float64[16] covariance

# False while the track coasts.
bool seen

# Stamp of the latest detection.
builtin_interfaces/Time last_seen

# The outline. Of B radii, number j is the distance from the position at the angle 2 pi j / B,
# anticlockwise from the frame's x axis. Each has its standard deviation.
float32[] radii
float32[] radii_sigma

# Where the body points, in radians from the frame's x axis, with its standard deviation.
# Both are NaN without extent.heading, and until the body has travelled.
float32 heading
float32 heading_sigma

# One per name in the TrackArray's mode_names.
float32[] mode_probabilities

# Rows of (x, y, vx, vy), with one weight each. Empty unless the filter has particles.
float64[] particles
float32[] particle_weights
