"""Trackers whose tracks are Gaussians, or mixtures of them."""
