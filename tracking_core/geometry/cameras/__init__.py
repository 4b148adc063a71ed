"""Lenses, placed cameras and their calibration."""
