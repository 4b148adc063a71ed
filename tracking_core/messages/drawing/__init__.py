"""Tracks and maps as markers and overlays."""
