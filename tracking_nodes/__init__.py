"""Thin rclpy nodes: they convert messages, call the core and publish."""
