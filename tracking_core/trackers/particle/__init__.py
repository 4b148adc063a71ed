"""Trackers whose tracks are particles."""
