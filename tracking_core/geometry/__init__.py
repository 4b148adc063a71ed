"""Transforms over time, cameras and what a sensor can see."""
