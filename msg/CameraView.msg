# How the camera on the gimbal stood for one image that was tracked from.
# The planner marks the ground that it shows as searched.

# The image's stamp, and the fixed frame.
std_msgs/Header header

# The optical frame, from the measured angles.
geometry_msgs/Pose pose

# The lens, at the image's size and zoom.
sensor_msgs/CameraInfo lens

# The likeliest tracks that are not yet confirmed after this image, which deserve a second look.
# Rows of (x, y, vx, vy, existence), best first.
float64[] tentative
