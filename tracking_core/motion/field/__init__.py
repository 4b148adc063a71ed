"""Motion in a learned flow field."""
