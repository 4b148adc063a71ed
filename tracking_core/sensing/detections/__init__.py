"""Ready-made detections: points and boxes."""
