"""Models of the platform and of information that the strategies share."""
