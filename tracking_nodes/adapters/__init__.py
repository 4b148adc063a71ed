"""Conversions between keepsight's commands and those of gimbals and autopilots. None needs ROS."""
