"""Target outlines and how points on them update a track."""
