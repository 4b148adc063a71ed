"""The `tracker` and `foreground` nodes."""
