"""Data association: which cluster of measurements belongs to which track."""
