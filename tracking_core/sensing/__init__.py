"""Raw scans and images to Observations."""
