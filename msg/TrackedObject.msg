# One confirmed target, with what is known of its class, its size and its appearance.
# A number that is not known is NaN.

# As in a TrackArray, but without particles.
Track track

# The z of the ground under it, in the fixed frame, and its own height above that.
float64 ground_z
float64 height

# Its oriented box, seen from above: the centre, the side along `yaw`, and the side across it.
# The yaw is in radians from the frame's x axis. The box is a detector's, or else the outline's.
float64 box_x
float64 box_y
float64 length
float64 width
float64 yaw

# One per name in the TrackedObjectArray's class_names. They sum to 1.
float32[] class_probabilities

# The mean of the appearance features that came with its detections. Empty if no track has any.
float32[] features
