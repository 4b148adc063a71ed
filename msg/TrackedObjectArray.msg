# All confirmed tracks after one scan, image or set of detections, with their classes and boxes.

# The stamp at which the tracks hold, and the fixed frame.
std_msgs/Header header

TrackedObject[] objects

# The likeliest class of each of the objects, in their order. It is "" where none is known.
string[] labels

# The classes that detections have named so far.
string[] class_names

# As in a TrackArray: the motion model's modes, and the units of length per metre.
string[] mode_names
float64 scale
