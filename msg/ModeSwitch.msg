# A track has changed from one mode of motion to another, as from still to moving.

# The stamp at which that became clear, and the fixed frame.
std_msgs/Header header

uint64 id

# Two of the TrackArray's mode_names.
string before
string after

# Of the new mode.
float32 probability

geometry_msgs/Point position
