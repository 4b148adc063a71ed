"""Hindsight: better trajectories from a whole run than any causal tracker can give."""
