"""From an image's foreground to detections."""
