"""Tracks to camera and flight Commands."""
