# The foreground that one sensor saw at one moment, and what it could have seen.
# A foreground node sends one for each reading, empty ones too.

# The reading's stamp, and the fixed frame.
std_msgs/Header header

# The topic that the reading came on, which names the sensor, and the reading's own frame.
string source
string sensor_frame

# Position of the sensor. The other positions are offsets from it, along the fixed frame's axes.
geometry_msgs/Point origin

# A scanner or a cloud has this, and nothing below.
ScanForeground[<=1] scan

# A camera or a detector has these.
Sightings[<=1] sightings

# What a camera could see.
CameraSight[<=1] camera

# A detector with no camera finds a target anywhere with this chance.
float64 detection_probability
