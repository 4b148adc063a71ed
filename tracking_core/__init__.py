"""Multi-target tracking and sensor planning, free of ROS."""
