"""Codecs of ROS messages, shared by the nodes and the bags."""
