# The ground that one sensor watched at one moment, in the frame named in its TrackArray.

# The sensor's topic, or the file that its data came from.
string source

# Stamp of the sensor's data.
builtin_interfaces/Time stamp

# Position of the sensor.
geometry_msgs/Point origin

# Boundary of the watched ground, as rows of (x, y) offsets from the origin.
# Empty if the view has no boundary, or reaches no ground.
float32[] footprint

# Chance that a target in plain sight inside the boundary is detected.
float32 detection_probability
