"""Observations to Tracks."""
