"""Measurements of keepsight. Run one as `python -m benchmarks.SUBJECT.NAME`."""
