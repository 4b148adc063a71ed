# How the foreground points of one scan, image or set of detections were grouped.
# The `cluster` field of the foreground cloud with the same stamp counts these clusters from 0.

uint8 CONTOUR=0
uint8 INTERIOR=1
uint8 DETECTION=2
uint8 BOUNDARY=3

std_msgs/Header header

# Where on a target the points lie: one of the constants above.
uint8 point_kind

# Rows of (x, y), one per cluster.
float64[] means

# Rows of (xx, xy, yx, yy), one per cluster.
float64[] covariances
