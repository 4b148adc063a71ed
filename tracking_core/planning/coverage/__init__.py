"""Fixed patterns that cover an area."""
