"""Mapping the ground by expected information."""
