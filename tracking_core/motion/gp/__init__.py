"""Gaussian-process motion models."""
