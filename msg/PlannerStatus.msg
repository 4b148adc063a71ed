# What the planner is doing, and why. One for each plan, also while it sends no command.

# The plan's stamp, and the fixed frame.
std_msgs/Header header

# The value of planner.mode that is in force.
string mode

# What it is doing, in a word, as on the topic `mode`. Empty while it sends no command.
string activity

# Why, in a sentence.
string reason

# Ids of the track that is being served and of the one that is pinned, or 0.
uint64 target
uint64 pinned

# Soft count of the targets held: each track adds from 0, if lost, to 1, if well known.
# NaN while there are no fresh tracks.
float64 utility

# Corners of the area to cover. Empty if none is set.
geometry_msgs/Point[] area

# The planned velocity, in the fixed frame. It is given even while flight is not enabled.
geometry_msgs/Twist flight
