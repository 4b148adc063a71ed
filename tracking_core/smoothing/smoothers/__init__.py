"""Smoothing algorithms, apart from the runs that they refine."""
