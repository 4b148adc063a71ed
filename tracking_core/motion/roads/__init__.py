"""Motion of particles on and off roads."""
