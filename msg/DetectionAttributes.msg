# What a detector said of the M targets in one reading, beside their positions. A run keeps this
# for `refine`. The targets are the points of the foreground cloud with the same stamp or, if that
# has the field `odds`, its clusters. A number that is not known is NaN.

std_msgs/Header header

# M rows, with the detector's score for each of the names.
string[] class_names
float32[] class_scores

# M rows of appearance features, or none.
float32[] features

# M rows of (ground_z, height, length, width, yaw), as in a TrackedObject.
float64[] boxes
