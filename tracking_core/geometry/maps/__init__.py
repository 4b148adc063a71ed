"""Roads and buildings, and the files that they come from."""
