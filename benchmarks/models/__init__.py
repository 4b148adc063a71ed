"""Motion models, outlines and smoothers on scenes of their own."""
