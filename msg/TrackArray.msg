# All confirmed tracks after one scan, image or set of detections.

# The stamp at which the tracks hold, and the fixed frame.
std_msgs/Header header

Track[] tracks

# Probability that there are 0, 1, 2, ... targets, tentative tracks included.
float64[] count_distribution

# The motion model's modes. Empty if it has only one.
string[] mode_names

# Units of length per metre: 1, or the estimated pixels per metre of an uncalibrated camera.
float64 scale

# What the sensors behind this update could see.
View[] views
