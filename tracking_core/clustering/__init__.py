"""The lower level of the tracker: points to clusters."""
