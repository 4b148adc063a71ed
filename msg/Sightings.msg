# The M targets that a camera or a detector found, on the ground.

# Rows of (x, y) offsets: the same number for each target. A camera's fill it; a detector has one.
float32[] points

# For each target: the probability that it is foreground, the standard deviation of each of its
# points, and the distance between them.
float32[] weights
float32[] noise
float32[] spacing

# Rows of (xx, xy, yx, yy): the covariance of the error that each target's points share. Or none.
float64[] shared_noise

# How many times likelier a target is than clutter to look like each. None if that is not known.
float64[] odds

# The I tracks whose looks the sensor knows, rising, and I rows of M: how many times likelier
# that track is than any target to look like each.
uint64[] ids
float32[] affinity
