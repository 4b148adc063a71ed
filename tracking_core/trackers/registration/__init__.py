"""Sensor registration: errors of attitude, learned from the tracks."""
