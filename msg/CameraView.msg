# How the camera on the gimbal stood for one image that was tracked from.
# The planner marks the ground that it shows as searched.

# The image's stamp, and the fixed frame.
std_msgs/Header header

# The optical frame, from the measured angles.
geometry_msgs/Pose pose

# The lens, at the image's size and zoom.
sensor_msgs/CameraInfo lens
