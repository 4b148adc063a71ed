"""Searching for targets while keeping the known ones."""
