"""Planar scanners."""
